/* The engine's insides, for the files of this folder alone. */
#pragma once

#include "dataplane/base/util.h"
#include "dataplane/engine/shaper.h"

struct slot {
    void *handle;
    uint64_t arrival;
    uint64_t order; /* merges rings back into arrival order */
    uint32_t length;
};

/*
 * A ring of waiting packets. It always has a free slot at its tail, so that admission can write
 * there before it decides. Red marks have lanes too, which admit nothing: that saves a branch.
 */
struct lane {
    struct slot *slots;
    uint32_t head, tail; /* run freely; mask them to index */
    uint32_t limit;      /* an arrival must find an occupancy below this */
    uint32_t reserve;
    uint64_t offered, offered_bytes;
    uint64_t sent;
    uint64_t over_limit, full;
} __attribute__((aligned(64)));

struct class_waits {
    unsigned __int128 whole_ns;
    double rest; /* as in struct wire_time */
    uint64_t buckets[WAIT_BUCKETS];
};

struct engine {
    struct wire_time wire_free; /* when the last service ends */
    uint64_t next_order;
    uint32_t ring_mask;
    uint32_t waiting;
    uint32_t present; /* the set of lanes with a packet waiting */
    uint32_t high_water;
    uint32_t open_below;  /* an occupancy below this admits every lane that is not red */
    uint32_t impatient;   /* the set of classes with a counter */
    uint32_t reserved;    /* the set of lanes with a reserve */
    uint32_t ready_count; /* served, but not yet taken by the device */
    bool paused;
    struct engine_rules rules;

    struct lane lanes[MARKS];
    void *ready[ENGINE_BURST];
    uint8_t ready_lanes[ENGINE_BURST];
    uint64_t counters[MAX_CLASSES];

    uint8_t cheapest_first[MAX_LANES];
    uint32_t ranks_by_byte[4][256]; /* from a set of lanes to their places in that order */
    uint32_t worth_more[MAX_LANES], worth_same[MAX_LANES]; /* sets of other lanes */
    uint64_t pushed_out[MAX_LANES];

    struct class_waits waits[MAX_CLASSES];
    /* Admitted arrivals find a run of occupancies; the steps record just its two ends. */
    uint64_t found_steps[EXACT_OCCUPANCIES + 1];
    uint64_t found[OCCUPANCY_BUCKETS];

    struct shaper shaper;
    void *memory;
    size_t memory_bytes;
};

static inline uint32_t lane_length(const struct lane *lane)
{
    return lane->tail - lane->head;
}

static inline struct slot *lane_slot(const struct engine *engine, const struct lane *lane,
                                     uint32_t position)
{
    return &lane->slots[position & engine->ring_mask];
}

static inline bool class_is_waiting(const struct engine *engine, uint32_t class)
{
    return engine->present >> lane_of(class, COMMITTED) & 3;
}

static inline uint32_t occupancy_at(const struct engine *engine, uint64_t now)
{
    const bool on_wire = engine->wire_free.ns + (engine->wire_free.rest != 0) > now;
    /* If the device has refused any, the packet on the wire is the last of those. */
    return engine->waiting + max32(engine->ready_count, on_wire);
}

/* Idle or paused time earns no credit. */
static inline void forfeit_credit(struct engine *engine, uint64_t now)
{
    if (engine->wire_free.ns < now)
        engine->wire_free = (struct wire_time){now, 0};
}
