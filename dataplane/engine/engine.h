/*
 * One port's buffer, admission rules, scheduler and shaper (docs/queue.md has the rules).
 *
 * The engine has no clock and does no I/O. Packets are opaque handles, and time is a count of
 * nanoseconds that never goes back. At an instant `now`, a caller
 *   1. serves before `now`, until engine_serve gives nothing,
 *   2. offers the arrivals of that instant,
 *   3. and may serve before `now + 1`, if no more will arrive at `now`.
 * Only engine_create and engine_destroy allocate or free.
 */
#pragma once

#include <stdbool.h>

#include "dataplane/engine/stats.h"

enum { MAX_BUFFER = 1 << 20, ENGINE_BURST = 64, MAX_PACKET_LENGTH = 1 << 30 };
#define NO_THRESHOLD UINT32_MAX

enum pushout { PUSHOUT_OFF, PUSHOUT_OLDEST, PUSHOUT_NEWEST };
enum scheduler { SCHEDULER_FIFO, SCHEDULER_STRICT, SCHEDULER_IMPATIENCE };
enum rate_unit { RATE_NONE, RATE_BITS, RATE_PACKETS };

struct rate {
    uint64_t milli; /* thousandths of a bit, or of a packet, a second */
    enum rate_unit unit;
};

struct class_rules {
    uint32_t threshold;  /* or NO_THRESHOLD */
    uint32_t impatience; /* 0 for none */
    uint32_t reserve;
    uint32_t loss_rank; /* lower is better kept; classes of one rank are worth the same */
};

struct engine_rules {
    struct rate rate;    /* RATE_NONE: a packet takes no time on the wire */
    uint32_t min_length; /* wire bytes are max(length, min_length) + overhead */
    uint32_t overhead;
    uint32_t buffer;
    enum pushout pushout;
    enum scheduler scheduler;
    uint32_t class_count;
    struct class_rules classes[MAX_CLASSES];
};

/* The order of pushout: a lane with a greater value is worth less. */
static inline uint64_t lane_cheapness(const struct engine_rules *rules, uint8_t lane)
{
    return (uint64_t)mark_colour(lane) << 32 | rules->classes[mark_class(lane)].loss_rank;
}

struct engine;

/* `inherited` is the most packets that engine_adopt may bring, else 0. NULL without memory. */
struct engine *engine_create(const struct engine_rules *rules, uint32_t inherited);
void engine_destroy(struct engine *engine);

/* Touches all of the engine's memory, so that the packet path meets no page fault. */
void engine_prefault(struct engine *engine);

/*
 * A live change: an unused engine takes over the packets, accounts and clock of `old`, which is
 * left to be destroyed. Old class c goes on as class heirs[c]; several may share one heir.
 */
void engine_adopt(struct engine *engine, const struct engine *old, const uint8_t heirs[]);

/*
 * Judges up to ENGINE_BURST arrivals in order. Returns how many packets were lost, whether
 * refused or pushed out, with their handles in `lost`, which needs room for `count`.
 */
uint32_t engine_offer(struct engine *engine, uint64_t now, void *const handles[],
                      const uint32_t lengths[], const uint8_t marks[], uint32_t count,
                      void *lost[]);

/*
 * Starts the services, at most `most` <= ENGINE_BURST, that are due to start before `before`.
 * Returns how many packets are ready for the device, and points `handles` at them. Unless that
 * is 0, answer with engine_taken before any other call.
 */
uint32_t engine_serve(struct engine *engine, uint64_t before, uint32_t most, void ***handles);

/*
 * The device took the first `count` ready packets. The rest stay queued and keep their places,
 * engine_serve hands them out again, and service pauses, earning no credit, until they are gone.
 */
void engine_taken(struct engine *engine, uint64_t now, uint32_t count);

/* When the next service starts, rounded down: 0 while paused, UINT64_MAX with nothing queued. */
uint64_t engine_next_start(const struct engine *engine);

uint32_t engine_occupancy(const struct engine *engine, uint64_t now);
uint32_t engine_waiting(const struct engine *engine, uint32_t lane);
void engine_snapshot(const struct engine *engine, uint64_t now, struct engine_stats *stats);

/* For shutting down: hands each queued packet to `release`. Only engine_destroy may follow. */
void engine_release_all(struct engine *engine, void (*release)(void *handle));
