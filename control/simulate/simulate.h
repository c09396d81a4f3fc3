/* Runs the real engine and meters in virtual time, on any stream of arrivals. */
#pragma once

#include "control/predict/predict.h"
#include "control/simulate/source.h"

/* `fill` gives the next `count` arrivals, and never runs dry. Their `time` is not read. */
struct arrival_stream {
    void (*fill)(void *context, struct arrival arrivals[], uint32_t count);
    void *context;
    double slot_s;       /* if gaps are whole slots, the slot, so that ties stay ties; else 0 */
    double drop_cluster; /* how many packets one overflow might cost, if known to be many */
};

struct simulation_plan {
    uint64_t packets; /* that count */
    uint64_t warm_up; /* that come first, and do not */
    uint64_t seed;
    bool show_progress;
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

/* Reads the port's rules, meters and `service`, and not its loads or `arrivals`. */
bool simulate_stream(const struct port_config *port, const struct arrival_stream *stream,
                     const struct simulation_plan *plan, struct simulation *result,
                     struct error *error);

/* The same on the port's own [traffic]. */
bool simulate_port(const struct port_config *port, const struct simulation_plan *plan,
                   struct simulation *result, struct error *error);
