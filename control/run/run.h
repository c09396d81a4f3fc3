/* The one loop that drives a port's meters and engine in virtual time. */
#pragma once

#include "control/run/ticks.h"
#include "dataplane/protocol/subscriber_sample.h"

enum { RUN_CHUNK = 256 };

bool port_reacts(const struct port_config *port);

/* Whether the chains, bounds and scale model know every key of the port that matters. */
bool port_fits_models(const struct port_config *port);

/* A class outside the set `busy` has no packets, so its keys need not rule the models out. */
void port_drop_idle_keys(struct port_config *port, uint32_t busy);

/* With its source, this is all of a run's state. It must stay where it was started. */
struct run {
    const struct port_config *port;
    struct source *source;
    /* If set, it sees each arrival after the meters, as the engine is about to judge it. */
    void (*watch)(void *context, const struct run *run, struct arrival *arrival);
    void *context;
    struct engine *engine;
    uint64_t now; /* on the engine's clock */
    bool on_ticks;
    struct ticks ticks;
    struct meters meters;
    struct subscriber_meters *police; /* or NULL */
};

/* The engine counts nanoseconds, or else `ticks`. Declare the run with AUTO_RUN to end it. */
bool run_start(struct run *run, const struct port_config *port, struct source *source,
               const struct ticks *ticks, struct error *error);
void run_end(struct run *run);
#define AUTO_RUN __attribute__((cleanup(run_end)))

/* The same for the port's own [traffic]: on ticks, unless rules or senders need real time. */
bool run_start_simulation(struct run *run, const struct port_config *port, struct source *source,
                          uint64_t seed, struct error *error);

/* `to` carries on as `from` would, with its own source, chance and counts. Neither may police. */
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

/* For a port with subscribers. */
void run_sample_subscribers(const struct run *run, struct subscriber_sample *sample);
