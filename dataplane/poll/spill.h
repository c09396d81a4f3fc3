/*
 * An extension of the TX ring, for playing a stall back. What was due during the stall leaves at
 * once, faster than a wire drains the ring. If the engine paused for that, the arrivals still to be
 * played back would overflow its buffer. So the packets wait here, in order.
 *
 * This is a queue without priorities, so it takes packets for a limited time only.
 */
#pragma once

#include <rte_mbuf.h>

/* At a load of 15/16 of the link, a stall's packets drain in 15 times its length. */
enum { SPILL_STALL_LENGTHS = 16, LONGEST_SPILL_NS = 100000000 };

struct spill {
    uint32_t count, first, capacity;
    uint64_t from, until;    /* when it was last empty before a stall, and when it closes */
    struct rte_mbuf **mbufs; /* a ring */
};

static inline void spill_open(struct spill *spill, uint64_t now, uint64_t stall_ns)
{
    if (spill->count == 0)
        spill->from = spill->until = now;
    const uint64_t length = RTE_MIN(SPILL_STALL_LENGTHS * stall_ns, (uint64_t)LONGEST_SPILL_NS);
    spill->until = RTE_MAX(spill->until, spill->from + length);
}

/* Returns how many it took. */
static inline uint32_t spill_add(struct spill *spill, struct rte_mbuf *const mbufs[],
                                 uint32_t count, uint64_t now)
{
    count = now < spill->until ? RTE_MIN(count, spill->capacity - spill->count) : 0;
    for (uint32_t i = 0; i < count; i++)
        spill->mbufs[(spill->first + spill->count++) % spill->capacity] = mbufs[i];
    return count;
}

/* How many of the oldest lie side by side, from `first` on. */
static inline uint32_t spill_run(const struct spill *spill)
{
    return RTE_MIN(spill->count, spill->capacity - spill->first);
}

static inline void spill_remove(struct spill *spill, uint32_t count)
{
    spill->count -= count;
    spill->first = spill->count ? (spill->first + count) % spill->capacity : 0;
}
