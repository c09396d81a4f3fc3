/*
 * Divides a link among any number of claimants in proportion to their rates, in constant time.
 *
 * Sending moves a claim's `finish` on by the packet's time at its own rate, and a claim is due
 * while that is not past the divider's virtual clock. One that is past it sits out a span of one
 * to two frames at its rate. Spans are powers of two, and each has a list, which is therefore in
 * order without sorting. When nothing is due, the clock moves to the earliest head of a list.
 */
#pragma once

#include "dataplane/engine/bucket.h"
#include "dataplane/engine/linked/list.h"

/* Virtual time is in 2^-8 ns, and may wrap. The spans cover 3 Tbit/s to 1.5 kbit/s in full. */
enum { VIRTUAL_SHIFT = TICK_BITS - 8, LEAST_SPAN_BITS = 10, SPANS = 32 };

struct claim {
    struct link link;
    uint64_t finish;
    uint64_t resumes; /* while it sits out */
};

struct divider {
    uint64_t clock;
    uint32_t claims;
    uint32_t used; /* a set of spans, whose lists may since have emptied */
    struct link due, sitting_out[SPANS];
};

static inline uint64_t virtual_time(uint64_t cost, uint32_t bytes)
{
    return (uint64_t)((ticks)cost * bytes >> VIRTUAL_SHIFT);
}

static inline uint8_t span_for(uint64_t cost, uint32_t frame_bytes)
{
    const uint32_t bits = 64 - (uint32_t)__builtin_clzll(virtual_time(cost, frame_bytes) | 1);
    return (uint8_t)min32(max32(bits, LEAST_SPAN_BITS) - LEAST_SPAN_BITS, SPANS - 1);
}

static inline uint64_t span_length(uint32_t span)
{
    return UINT64_C(1) << (span + LEAST_SPAN_BITS);
}

static inline bool claim_is_due(const struct divider *divider, const struct claim *claim)
{
    return (int64_t)(claim->finish - divider->clock) <= 0;
}

static inline void sit_out(struct divider *divider, struct claim *claim, uint32_t span)
{
    claim->resumes = divider->clock + span_length(span);
    list_move(&divider->sitting_out[span], &claim->link);
    divider->used |= 1U << span;
}

/* A claim keeps up to a span of what it was owed. A debt that no frame explains has wrapped. */
static inline void divider_join(struct divider *divider, struct claim *claim, uint32_t span)
{
    const uint64_t earliest = divider->clock - span_length(span);
    if (claim->finish - earliest > span_length(span) << 12)
        claim->finish = earliest;
    divider->claims++;
    if (claim_is_due(divider, claim))
        list_append(&divider->due, &claim->link);
    else
        sit_out(divider, claim, span);
}

static inline void divider_leave(struct divider *divider, struct claim *claim)
{
    divider->claims--;
    list_remove(&claim->link);
}

/* The claim whose turn it is. There must be one. */
static inline struct claim *divider_next(struct divider *divider)
{
    while (link_is_alone(&divider->due)) {
        uint64_t soonest = UINT64_MAX;
        uint32_t chosen = 0;
        FOR_EACH_BIT (span, divider->used) {
            const struct link *list = &divider->sitting_out[span];
            if (link_is_alone(list)) {
                divider->used &= ~(1U << span);
                continue;
            }
            const uint64_t wait = ((struct claim *)link_next(list))->resumes - divider->clock;
            chosen = wait < soonest ? span : chosen;
            soonest = min64(wait, soonest);
        }
        divider->clock += soonest;
        struct claim *claim = (struct claim *)link_next(&divider->sitting_out[chosen]);
        if (claim_is_due(divider, claim))
            list_move(&divider->due, &claim->link);
        else
            sit_out(divider, claim, chosen);
    }
    return (struct claim *)link_next(&divider->due);
}

static inline void divider_charge(struct divider *divider, struct claim *claim, uint32_t span,
                                  uint64_t cost, uint32_t bytes)
{
    claim->finish += virtual_time(cost, bytes);
    if (!claim_is_due(divider, claim))
        sit_out(divider, claim, span);
}
