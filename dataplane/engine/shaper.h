/* Exact wire time: whole nanoseconds, and a remainder that is carried and never rounded. */
#pragma once

#include "dataplane/engine/engine.h"

/* `rest` is in units of 1 / shaper.divisor ns. */
struct wire_time {
    uint64_t ns, rest;
};

enum { TABULATED_LENGTHS = 2048 };

struct shaper {
    uint64_t divisor;
    uint64_t per_byte, per_packet; /* times, in the units of `rest` */
    uint32_t min_length, overhead;
    struct wire_time by_length[TABULATED_LENGTHS]; /* spares the packet path a division */
};

void shaper_init(struct shaper *shaper, const struct engine_rules *rules);
struct wire_time shaper_compute(const struct shaper *shaper, uint32_t length);

static inline struct wire_time shaper_time(const struct shaper *shaper, uint32_t length)
{
    return __builtin_expect(length < TABULATED_LENGTHS, 1) ? shaper->by_length[length]
                                                           : shaper_compute(shaper, length);
}

static inline struct wire_time wire_time_add(struct wire_time a, struct wire_time b,
                                             uint64_t divisor)
{
    const uint64_t rest = a.rest + b.rest;
    const uint64_t carry = rest >= divisor;
    return (struct wire_time){a.ns + b.ns + carry, rest - (divisor & -carry)};
}
