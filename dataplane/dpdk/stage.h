/* All of a buffered port that a live change replaces. It is built and freed off the polling core.
 */
#pragma once

#include "dataplane/dpdk/sorter.h"
#include "dataplane/packet/meter.h"

struct stage {
    struct engine *engine;
    struct sorter *sorter;
    struct rate rate;
    uint32_t buffer;
    struct meters meters;
};

/* The port's own rate, or else its link's; RATE_NONE if that is 0. */
struct rate stage_rate(const struct port_config *port, uint64_t link_bps);

/* `old` is the stage to be replaced, or NULL, and `occupancy` a recent one. NULL on failure. */
struct stage *stage_create(const struct port_config *port, uint64_t link_bps,
                           const struct stage *old, uint32_t occupancy, struct error *error);
void stage_destroy(struct stage *stage);
