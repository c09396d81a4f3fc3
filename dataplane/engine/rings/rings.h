/* The store for simple rules: a ring of waiting packets for each class and colour. */
#pragma once

#include "dataplane/base/util.h"
#include "dataplane/engine/bucket.h"
#include "dataplane/engine/engine.h"

struct slot {
    void *handle;
    uint64_t arrival;
    uint64_t order; /* merges rings back into arrival order */
    uint32_t length;
};

/*
 * A ring always has a free slot at its tail, so that admission can write there before it
 * decides. Red marks have lanes too, which admit nothing: that saves a branch.
 */
struct lane {
    struct slot *slots;
    uint32_t head, tail; /* run freely; mask them to index */
    uint32_t limit;      /* an arrival must find an occupancy below this */
    uint32_t reserve;
    uint64_t offered, offered_bytes;
    uint64_t over_limit, full, refused_bytes;
} __attribute__((aligned(64)));

struct rings {
    uint32_t mask;
    uint32_t present;         /* the set of lanes with a packet waiting */
    uint32_t open_below;      /* an occupancy below this admits every lane that is not red */
    uint32_t capped, limited; /* the sets of lanes whose class has a cap, and a limit */
    struct lane lanes[MARKS];
    uint64_t sent_bytes[MAX_LANES];
    uint64_t counters[MAX_CLASSES];

    /* For classes with a weight: how far each is ahead of its step, and what its rules give. */
    uint64_t leads[MAX_CLASSES], byte_shares[MAX_CLASSES];
    uint32_t peers[MAX_CLASSES];

    ticks caps[MAX_CLASSES];
    struct pace paces[MAX_CLASSES];
};

struct heirloom;

/* `memory` is zeroed, and has the size that rings_bytes gives. */
size_t rings_bytes(const struct engine_rules *rules, uint32_t places);
void rings_init(struct rings *rings, const struct engine_rules *rules, uint32_t places,
                void *memory);
void rings_copy(struct rings *to, const struct rings *from);

/* These two move packets in arrival order, and leave the accounts alone. */
bool rings_take_oldest(struct rings *rings, struct heirloom *packet);
void rings_append(struct rings *rings, const struct heirloom *packet);

void rings_offer(struct engine *engine, uint64_t now, void *const handles[],
                 const uint32_t lengths[], const uint8_t marks[], uint32_t count);
uint32_t rings_serve(struct engine *engine, uint64_t before, uint32_t most);

static inline uint32_t lane_length(const struct lane *lane)
{
    return lane->tail - lane->head;
}

static inline struct slot *lane_slot(const struct rings *rings, const struct lane *lane,
                                     uint32_t position)
{
    return &lane->slots[position & rings->mask];
}

/* The lanes that have a packet and no cap in the way. Lowers `opens` to when another will. */
static inline uint32_t rings_open_lanes(const struct rings *rings, uint64_t now, uint64_t *opens)
{
    uint32_t lanes = rings->present;
    FOR_EACH_BIT (lane, lanes & rings->capped) {
        const uint32_t class = mark_class(lane);
        const uint64_t time = bucket_opens(rings->caps[class], rings->paces[class]);
        if (time > now) {
            lanes &= ~class_lanes(class);
            *opens = min64(*opens, time);
        }
    }
    return lanes;
}

static inline bool class_is_waiting(const struct rings *rings, uint32_t class)
{
    return rings->present >> lane_of(class, COMMITTED) & 3;
}

/* The lane that holds the oldest packet. There must be one. */
static inline uint32_t oldest_lane(const struct rings *rings)
{
    uint64_t oldest = UINT64_MAX;
    uint32_t chosen = 0;
    FOR_EACH_BIT (index, rings->present) {
        const struct lane *lane = &rings->lanes[index];
        const uint64_t order = lane_slot(rings, lane, lane->head)->order;
        chosen = order < oldest ? index : chosen;
        oldest = order < oldest ? order : oldest;
    }
    return chosen;
}
