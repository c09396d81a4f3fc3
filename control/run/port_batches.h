/* A port's losses and waits batch by batch, from snapshots of its accounts. */
#pragma once

#include "control/run/batches.h"
#include "control/run/run.h"

/* How far a quantile of waits may be from the middle of its bucket. */
#define TAIL_GRAIN (1.0 / 32)

struct port_batches {
    struct batches losses[MAX_LANES], waits[MAX_CLASSES];
    struct batches tails[MAX_CLASSES], aqm[MAX_LANES];
    struct batches use; /* seconds on the wire; `whole` is left to those who know it */
    uint64_t fine_waits[MAX_CLASSES][FINE_WAIT_BUCKETS];
    double bytes[MAX_LANES], over_limit[MAX_LANES], marked[MAX_LANES];
    double found[OCCUPANCY_BUCKETS];
};

/* Adds what happened between two snapshots to one batch. */
void port_batches_add(struct port_batches *batches, uint32_t batch,
                      const struct engine_stats *before, const struct engine_stats *after);

/* Adds what a run has done since `stats`, and brings that up to date. */
void port_batches_end(struct port_batches *batches, uint32_t batch, const struct run *run,
                      struct engine_stats *stats);

/* Loads over `seconds`, and figures with intervals. A lane that lost nothing has a bound. */
void port_batches_figures(const struct port_batches *batches, const struct port_config *port,
                          double seconds, struct prediction *figures);
