/* Runs a trace through the meters and the engine in virtual time, and drains the buffer. */
#pragma once

#include <stdio.h>

#include "control/trace/trace.h"

/* With `pcap`, writes each sent packet there, stamped with the start of its service. */
bool replay_trace(const struct port_config *port, struct trace *trace, FILE *pcap,
                  struct engine_stats *stats, struct error *error);

/* For a caller that plays one trace into several ports. NULL, with the cause, without memory. */
struct engine *replay_engine(const struct port_config *port, struct error *error);
void replay_serve(struct engine *engine, uint64_t before);
