/*
 * What the engine's two stores share: the wire, the order of worth and the accounts. Simple rules
 * keep their packets in rings/, and all others in linked/.
 */
#pragma once

#include "dataplane/base/util.h"
#include "dataplane/engine/rings/rings.h"
#include "dataplane/engine/shaper.h"

enum { CACHE_LINE = 64 };
#define SELDOM(condition) __builtin_expect(!!(condition), 0)

struct class_waits {
    unsigned __int128 whole_ns;
    double rest; /* as in struct wire_time */
    uint64_t buckets[FINE_WAIT_BUCKETS];
};

struct engine {
    struct wire_time wire_free; /* when the last service ends */
    uint64_t idle_ns;           /* before then; `idle_rest` is to be taken off */
    double idle_rest;
    uint64_t next_order;
    uint32_t waiting;
    uint32_t high_water;
    uint32_t impatient;   /* the set of classes with a counter */
    uint32_t reserved;    /* the set of lanes with a reserve */
    uint32_t ready_count; /* served, but not yet taken by the device */
    bool paused;
    struct store *store; /* NULL if the packets are in `rings` */
    engine_loss_handler *lose;
    void *lose_context;
    struct rings rings;

    void *ready[ENGINE_BURST];
    uint32_t ready_lengths[ENGINE_BURST];
    uint8_t ready_marks[ENGINE_BURST];
    struct engine_rules rules;

    uint8_t cheapest_first[MAX_LANES];
    uint32_t ranks_by_byte[4][256]; /* from a set of lanes to their places in that order */
    uint32_t worth_more[MAX_LANES], worth_same[MAX_LANES]; /* sets of other lanes */

    /* Rings keep some counts of their own, which a snapshot adds to these. */
    struct account accounts[MAX_LANES];
    /* Admitted arrivals find a run of occupancies; the steps record just its two ends. */
    uint64_t found_steps[EXACT_OCCUPANCIES + 1];
    uint64_t found[OCCUPANCY_BUCKETS];

    struct shaper shaper;
    void *memory;
    size_t memory_bytes;
    struct class_waits waits[];
};

/* A waiting packet on its way from one engine to the next. */
struct heirloom {
    struct slot slot;
    uint8_t lane;
};

/* With `queued` left at 0. */
struct account lane_account(const struct engine *engine, uint32_t lane);

/* A lane of the lowest worth in a set that is not empty. */
static inline uint32_t cheapest_lane(const struct engine *engine, uint32_t lanes)
{
    const uint32_t ranks =
        engine->ranks_by_byte[0][lanes & 255] | engine->ranks_by_byte[1][lanes >> 8 & 255] |
        engine->ranks_by_byte[2][lanes >> 16 & 255] | engine->ranks_by_byte[3][lanes >> 24];
    return engine->cheapest_first[__builtin_ctz(ranks)];
}

static inline bool wire_is_busy(const struct engine *engine, uint64_t now)
{
    return engine->wire_free.ns + (engine->wire_free.rest != 0) > now;
}

static inline uint32_t occupancy_at(const struct engine *engine, uint64_t now)
{
    /* If the device has refused any, the packet on the wire is the last of those. */
    return engine->waiting + max32(engine->ready_count, wire_is_busy(engine, now));
}

/* Idle or paused time earns no credit. */
static inline void forfeit_credit(struct engine *engine, uint64_t now)
{
    if (engine->wire_free.ns < now) {
        engine->idle_ns += now - engine->wire_free.ns;
        engine->idle_rest += (double)(int64_t)engine->wire_free.rest;
        engine->wire_free = (struct wire_time){now, 0};
    }
}

/* Puts one packet on the wire and among the ready ones. Counting it as sent is left to the caller.
 */
static inline void start_service(struct engine *engine, void *handle, uint32_t length,
                                 uint32_t lane, uint64_t arrival)
{
    const struct wire_time start = engine->wire_free;
    const uint32_t ready = engine->ready_count++;
    struct class_waits *waits = &engine->waits[lane / COLOURS];
    engine->wire_free =
        wire_time_add(start, shaper_time(&engine->shaper, length), engine->shaper.divisor);
    engine->ready[ready] = handle;
    engine->ready_lengths[ready] = length;
    engine->ready_marks[ready] = (uint8_t)lane;
    engine->accounts[lane].sent_bytes += length;
    waits->whole_ns += start.ns - arrival;
    waits->rest += (double)(int64_t)start.rest;
    waits->buckets[fine_wait_bucket(start.ns - arrival)]++;
}

static inline void report_losses(const struct engine *engine, void *const handles[], uint32_t count)
{
    if (count && engine->lose)
        engine->lose(engine->lose_context, handles, count);
}

static inline void count_drop(struct account *account, enum drop_reason reason, uint32_t length)
{
    account->dropped[reason]++;
    account->dropped_bytes += length;
}

/* Takes back the counts of a packet that was served, but that the device does not have. */
static inline void count_unsent(struct account *account, uint8_t ready_mark, uint32_t length)
{
    account->sent--;
    account->sent_bytes -= length;
    account->marked -= ready_mark >= MARK_CONGESTED;
}

static inline size_t whole_lines(size_t bytes)
{
    return (bytes + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
}

static inline uint8_t heir_lane(const uint8_t heirs[], uint8_t lane)
{
    return lane_of(heirs[mark_class(lane)], mark_colour(lane));
}
