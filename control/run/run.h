/* The one loop that drives a port's meters and engine in virtual time. */
#pragma once

#include "control/run/ticks.h"
#include "dataplane/packet/meter.h"

enum { RUN_CHUNK = 256 };

/* With its source, this is all of a run's state. Only the engine lies behind a pointer. */
struct run {
    struct source *source;
    /* If set, it sees each arrival after the meters, as the engine is about to judge it. */
    void (*watch)(void *context, const struct run *run, struct arrival *arrival);
    void *context;
    struct engine *engine;
    uint64_t now; /* on the engine's clock */
    bool on_ticks;
    struct ticks ticks;
    struct meters meters;
};

/* The engine counts nanoseconds, or else `ticks`. Declare the run with AUTO_RUN to end it. */
bool run_start(struct run *run, const struct port_config *port, struct source *source,
               const struct ticks *ticks, struct error *error);
void run_end(struct run *run);
#define AUTO_RUN __attribute__((cleanup(run_end)))

/* The same for the port's own [traffic]: on ticks, unless its rules need real lengths and times. */
bool run_start_simulation(struct run *run, const struct port_config *port, struct source *source,
                          uint64_t seed, struct error *error);

/* `to` carries on as `from` would, with its own source, chance and counts. Both started alike. */
void run_copy(struct run *to, const struct run *from);

/* Offers the source's next arrivals. Returns how many, which is fewer only if it ran dry. */
uint64_t run_packets(struct run *run, uint64_t packets);

/* The same for arrivals that the caller drew. They are changed in place. */
void run_offer(struct run *run, struct arrival arrivals[], uint32_t count);

/* Moves the clock on, and sends what is due before then. UINT64_MAX drains the buffer. */
void run_serve(struct run *run, uint64_t before);

/* Real time, whatever the clock. */
double run_seconds(const struct run *run);

/* In nanoseconds and bytes, whatever the clock. */
void run_snapshot(const struct run *run, struct engine_stats *stats);
