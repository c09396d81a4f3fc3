/* Token buckets for caps and minima. A packet may leave while any credit is left. */
#pragma once

#include "dataplane/base/util.h"
#include "dataplane/engine/rules.h"

/* A tick is 2^-24 ns, which keeps 10 Tbit/s right to one part in 10,000. */
enum { TICK_BITS = 24, CREDIT_NS = 1000000, CREDIT_BYTES = 3000, CREDIT_PACKETS = 2 };
#define ENDLESS_CREDIT INT64_MAX
typedef unsigned __int128 ticks;

/* The bucket itself is the time at which it is full again, so a zeroed one is full. */
struct pace {
    uint64_t cost; /* in ticks, of a wire byte or of a packet */
    uint64_t credit_ns;
};

static inline ticks ticks_of(uint64_t ns)
{
    return (ticks)ns << TICK_BITS;
}

static inline uint64_t ticks_ns(ticks time)
{
    return (uint64_t)(time >> TICK_BITS);
}

/* 0 without a rate. */
static inline uint64_t rate_cost(struct rate rate)
{
    if (!rate.unit || !rate.milli)
        return 0;
    const ticks cost =
        ticks_of((rate.unit == RATE_BITS ? 8000 : 1000) * NS_PER_SECOND) / rate.milli;
    return cost >> 62 ? UINT64_C(1) << 62 : (uint64_t)cost;
}

static inline struct pace pace_of(uint64_t cost, uint32_t least_credit)
{
    return (struct pace){cost, max64(CREDIT_NS, ticks_ns((ticks)cost * least_credit))};
}

static inline struct pace class_pace(struct rate cap)
{
    return pace_of(rate_cost(cap), cap.unit == RATE_BITS ? CREDIT_BYTES : CREDIT_PACKETS);
}

/* What a packet of so many wire bytes counts for against a class's cap. */
static inline uint32_t capped_amount(struct rate cap, uint32_t bytes)
{
    return cap.unit == RATE_BITS ? bytes : 1;
}

/* From when the next packet may leave. */
static inline uint64_t bucket_opens(ticks full_at, struct pace pace)
{
    return max64(ticks_ns(full_at), pace.credit_ns) - pace.credit_ns;
}

static inline void bucket_charge(ticks *full_at, struct pace pace, uint32_t amount, uint64_t now)
{
    *full_at = (*full_at > ticks_of(now) ? *full_at : ticks_of(now)) + (ticks)pace.cost * amount;
}

/* After a change of rate, a debt from a slower one must not outlast a packet at the new one. */
static inline void bucket_inherit(ticks *full_at, ticks old, struct pace pace, uint32_t amount,
                                  uint64_t now)
{
    const ticks latest = ticks_of(now) + ticks_of(pace.credit_ns) + (ticks)pace.cost * amount;
    if (old > *full_at)
        *full_at = old < latest ? old : latest;
}
