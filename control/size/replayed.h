/* A trace that is replayed again and again, in place of predictions. */
#pragma once

#include "control/run/figure.h"
#include "control/traffic/trace/trace.h"

struct replayed {
    struct trace *trace;
    uint64_t packets, last_ns;
};

/* Reads the trace through once. */
bool replayed_start(struct replayed *replayed, struct trace *trace, struct error *error);

/* What `replay` counts, with the trace `scale` times as fast. Intervals are over its stretches. */
bool replayed_figures(const struct replayed *replayed, const struct port_config *port, double scale,
                      struct prediction *figures, struct error *error);
