/* CoDel's decision about each packet that reaches the head of a queue (RFC 8289, section 5). */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

enum { CODEL_TARGET_NS = 5000000, CODEL_INTERVAL_NS = 100000000 };

struct codel {
    uint64_t patient_until; /* an interval after the wait passed the target; 0 while below it */
    uint64_t next_drop;
    uint32_t count, count_on_entry;
    bool dropping;
};

/* The wait is below the target, or too little is left to be a standing queue. */
static inline void codel_relax(struct codel *codel)
{
    codel->patient_until = 0;
    codel->dropping = false;
}

/* The next drop comes sooner, as the root of the number so far. */
static inline void codel_schedule(struct codel *codel, uint64_t from, uint64_t interval)
{
    codel->next_drop = from + (uint64_t)((double)interval / sqrt(codel->count));
}

enum codel_verdict {
    CODEL_PASS,
    CODEL_FIRST_DROP, /* the packet after this one passes, whatever it has waited */
    CODEL_DROP,       /* call codel_schedule if the wait is still high after it */
};

/* For a packet that has waited too long. */
static inline enum codel_verdict codel_judge(struct codel *codel, uint64_t now, uint64_t interval)
{
    if (!codel->patient_until)
        codel->patient_until = now + interval;
    if (now < codel->patient_until || (codel->dropping && now < codel->next_drop))
        return CODEL_PASS;
    if (codel->dropping) {
        codel->count += codel->count < UINT32_MAX;
        return CODEL_DROP;
    }
    /* A rate that controlled the queue a moment ago is a good one to start from. */
    const uint32_t recent = codel->count - codel->count_on_entry;
    const bool is_fresh = now < codel->next_drop || now - codel->next_drop < 16 * interval;
    codel->count = codel->count_on_entry = recent > 1 && is_fresh ? recent : 1;
    codel->dropping = true;
    codel_schedule(codel, now, interval);
    return CODEL_FIRST_DROP;
}
