/* Runs the real engine and meters in virtual time, on the traffic that a port's config describes.
 */
#pragma once

#include "control/run/run.h"
#include "control/run/traffic.h"

struct simulation_plan {
    uint64_t packets; /* that count */
    uint64_t warm_up; /* that come first, and do not */
    uint64_t seed;
    bool show_progress;
    const struct given_traffic *given;     /* or NULL */
    struct subscriber_sample *subscribers; /* if not NULL, gets their counts */
};

struct simulation {
    struct engine_stats stats; /* of the packets after the warm-up */
    double seconds;            /* of virtual time */
    double filling; /* the backlog's growth with each packet, if it plainly had not settled; or 0 */
    /*
     * Labelled METHOD_SIMULATED, with 95% intervals from batch means. A lane that lost nothing
     * has an upper bound, and one that was offered nothing has NaN.
     */
    struct prediction prediction;
};

/* How an empty queue gets to its long-run state, by a rough estimate from the port's loads. */
struct settling {
    uint32_t level; /* the occupancy that overload drives it to; 0 without overload */
    double packets;
};

struct settling simulation_settling(const struct port_config *port);

/* The same from a run that ended with the buffer still filling. */
struct settling settling_seen(const struct port_config *port, const struct simulation *run);

/* The packets that settling takes, but at most a quarter of `packets`. */
uint64_t simulation_warm_up(const struct port_config *port, uint64_t packets);

bool simulate_port(const struct port_config *port, const struct simulation_plan *plan,
                   struct simulation *result, struct error *error);
