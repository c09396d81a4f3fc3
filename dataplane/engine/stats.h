/* A snapshot of one port's accounts. Reading clears nothing. */
#pragma once

#include "dataplane/engine/mark.h"

/* DROP_KERNEL is the XDP program's; the forwarder adds it, and to `offered`, in its snapshots. */
enum drop_reason { DROP_METER, DROP_THRESHOLD, DROP_FULL, DROP_PUSHED_OUT, DROP_KERNEL, DROPS };

enum {
    /* Bucket b holds waits below 2^b ns that no earlier bucket holds. */
    WAIT_BUCKETS = 65,
    /* One bucket for each occupancy below 256, then 16 for each doubling. */
    EXACT_OCCUPANCIES = 256,
    OCCUPANCY_BUCKETS = EXACT_OCCUPANCIES + 12 * 16 + 1,
};

/* offered = sent + queued + all drops. */
struct account {
    uint64_t offered, offered_bytes, sent, queued;
    uint64_t dropped[DROPS];
};

struct class_stats {
    struct account colours[COLOURS];
    double wait_ns;               /* summed over the packets in `waits` */
    uint64_t waits[WAIT_BUCKETS]; /* from arrival to the start of service */
};

struct engine_stats {
    uint32_t occupancy, high_water;
    uint64_t found[OCCUPANCY_BUCKETS]; /* the occupancy that each arrival found */
    struct class_stats classes[MAX_CLASSES];
};

uint64_t account_drops(const struct account *account);
uint64_t class_waits(const struct class_stats *class);

static inline uint32_t occupancy_bucket(uint32_t occupancy)
{
    if (occupancy < EXACT_OCCUPANCIES)
        return occupancy;
    const uint32_t shift = 27 - (uint32_t)__builtin_clz(occupancy);
    return EXACT_OCCUPANCIES + (shift - 5) * 16 + (occupancy >> shift);
}

/* The least occupancy in a bucket. */
static inline uint32_t occupancy_bucket_floor(uint32_t bucket)
{
    if (bucket < EXACT_OCCUPANCIES)
        return bucket;
    return (16 + bucket % 16) << ((bucket - EXACT_OCCUPANCIES) / 16 + 4);
}
