/* A trace as a source of arrivals. */
#pragma once

#include <stdio.h>

#include "control/traffic/source.h"
#include "control/traffic/trace/trace.h"

struct trace_source {
    struct source source;
    struct trace *trace;
    FILE *pcap;
    struct rewrite_rules rules; /* for what is written there; none at first */
    struct error *error;
    enum trace_result result; /* of the last read */
};

/* With `pcap`, it writes each sent packet there, stamped with the start of its service. */
struct trace_source trace_source(struct trace *trace, FILE *pcap, struct error *error);
