/* A snapshot of one port's accounts. Reading clears nothing. */
#pragma once

#include "dataplane/engine/mark.h"

/* DROP_KERNEL is the XDP program's; the forwarder adds it, and to `offered`, in its snapshots. */
enum drop_reason {
    DROP_METER,
    DROP_THRESHOLD,
    DROP_FULL,
    DROP_PUSHED_OUT,
    DROP_KERNEL,
    DROP_LIMIT,
    DROP_AQM,
    DROP_LINK,
    DROPS
};

enum {
    /* Bucket b holds waits below 2^b ns that no earlier bucket holds. */
    WAIT_BUCKETS = 65,
    /* For quantiles: one bucket for each nanosecond below 16, then 16 for each doubling. */
    FINE_WAIT_BUCKETS = 61 * 16,
    /* One bucket for each occupancy below 256, then 16 for each doubling. */
    EXACT_OCCUPANCIES = 256,
    OCCUPANCY_BUCKETS = EXACT_OCCUPANCIES + 12 * 16 + 1,
};

/* offered = sent + queued + all drops. Bytes are frame bytes. */
struct account {
    uint64_t offered, offered_bytes, sent, queued;
    uint64_t dropped[DROPS];
    uint64_t sent_bytes, dropped_bytes;
    uint64_t marked; /* of those sent, with CE */
};

struct class_stats {
    struct account colours[COLOURS];
    double wait_ns;               /* summed over the packets in `waits` */
    uint64_t waits[WAIT_BUCKETS]; /* from arrival to the start of service */
    uint64_t fine_waits[FINE_WAIT_BUCKETS];
};

struct engine_stats {
    uint32_t occupancy, high_water;
    uint64_t wire_ns;                  /* for which the wire has been in service */
    uint64_t found[OCCUPANCY_BUCKETS]; /* the occupancy that each arrival found */
    struct class_stats classes[MAX_CLASSES];
};

/* A subscriber's packets count as sent once served, whether or not the device has them yet. */
struct subscriber_stats {
    uint64_t queued, sent, sent_bytes, marked;
    double wait_ns;     /* summed over those sent */
    uint64_t busy_ns;   /* with a packet waiting */
    uint64_t held_ns;   /* of that, while something above it kept it below its `max` */
    uint64_t capped_ns; /* waiting for its own `max`; the one figure that is kept for nodes too */
    uint64_t dropped, dropped_bytes;
};

uint64_t account_drops(const struct account *account);
void account_add(struct account *sum, const struct account *part);
uint64_t class_waits(const struct class_stats *class);

/* The wait that a `share` of the packets do not exceed, to within 3.2%; 0 if there are none. */
double wait_quantile_ns(const uint64_t fine_waits[FINE_WAIT_BUCKETS], double share);

/* A double's exponent and first four bits are the bucket, and come sooner than a bit scan's. */
static inline uint32_t fine_wait_bucket(uint64_t wait)
{
    if (__builtin_expect((wait - 16) >> 52 != 0, 0)) {
        const uint32_t shift = 59 - (uint32_t)__builtin_clzll(wait | 16);
        return shift * 16 + (uint32_t)(wait >> shift);
    }
    const union {
        double real;
        uint64_t bits;
    } number = {(double)(int64_t)wait};
    return (uint32_t)(number.bits >> 48) - (1023 + 3) * 16;
}

/* The least wait in a bucket. */
static inline uint64_t fine_wait_floor(uint32_t bucket)
{
    return bucket < 16 ? bucket : (uint64_t)(16 + bucket % 16) << (bucket / 16 - 1);
}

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
