/* Losses that are too rare for a plain simulation of a port's own [traffic] (docs/models.md). */
#pragma once

#include "control/run/figure.h"
#include "dataplane/config/config.h"

/* Every look is another chance to pass by luck, so an interval must be this far below a limit. */
#define RARE_CLEARANCE 0.7

struct rare_plan {
    uint64_t steps; /* about the most arrivals to simulate */
    uint64_t seed;
    /*
     * With a limit for a lane, it is enough to tell on which side its loss lies, and one that lies
     * above ends the work.
     */
    double limits[MAX_LANES];
};

/* Not with subscribers or senders that react, which have too much state to copy so often. */
bool rare_can_split(const struct port_config *port);

/* The set of lanes whose loss is only a bound above 1e-12, or has a wide interval. */
uint32_t rare_lanes(const struct port_config *port, const struct prediction *prediction);

/*
 * Puts better figures for `lanes` in the prediction, where splitting finds some that can be
 * trusted. They are the same on any number of cores. Returns the lanes that it got to.
 */
uint32_t rare_refine(const struct port_config *port, uint32_t lanes, const struct rare_plan *plan,
                     struct prediction *prediction);
