/* Runs a trace through the meters and the engine in virtual time, and drains the buffer. */
#pragma once

#include "control/traffic/trace/source.h"

/* With `pcap`, writes each sent packet there, stamped with the start of its service. */
bool replay_trace(const struct port_config *port, struct trace *trace, FILE *pcap,
                  struct engine_stats *stats, struct error *error);
