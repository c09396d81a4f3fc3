/* Runs a trace through the meters and the engine in virtual time, and drains the buffer. */
#pragma once

#include "control/traffic/trace/source.h"
#include "dataplane/protocol/subscriber_sample.h"

struct replay {
    struct engine_stats stats;
    double seconds; /* from the first arrival until the last packet has left */
    struct subscriber_sample *subscribers; /* if the caller sets it, it is filled */
};

/* With `pcap`, writes each sent packet there, stamped with the start of its service. */
bool replay_trace(const struct port_config *port, struct trace *trace, FILE *pcap,
                  struct replay *replay, struct error *error);

/* Warns if the trace is mostly TCP, and the port hurt it so that real senders would slow down. */
void warn_of_reaction(const struct trace *trace, const struct engine_stats *stats);
