/* Exact wire time: whole nanoseconds, and a remainder that is carried and never rounded. */
#pragma once

#include "dataplane/base/util.h"
#include "dataplane/engine/rules.h"

/* `rest` is in units of 1 / shaper.divisor ns. */
struct wire_time {
    uint64_t ns, rest;
};

enum { TABULATED_LENGTHS = 2048 };

struct shaper {
    uint64_t divisor;
    uint64_t per_byte, per_packet; /* times, in the units of `rest` */
    uint32_t min_length;
    int32_t overhead;
    struct wire_time by_length[TABULATED_LENGTHS]; /* spares the packet path a division */
};

void shaper_init(struct shaper *shaper, const struct engine_rules *rules);
struct wire_time shaper_compute(const struct shaper *shaper, uint32_t length);

static inline uint32_t wire_bytes(const struct shaper *shaper, uint32_t length)
{
    return max32(length, shaper->min_length) + (uint32_t)shaper->overhead;
}

static inline struct wire_time shaper_time(const struct shaper *shaper, uint32_t length)
{
    return __builtin_expect(length < TABULATED_LENGTHS, 1) ? shaper->by_length[length]
                                                           : shaper_compute(shaper, length);
}

static inline struct wire_time wire_time_add(struct wire_time a, struct wire_time b,
                                             uint64_t divisor)
{
    const uint64_t rest = a.rest + b.rest;
    uint64_t wrapped = rest, ns = a.ns + b.ns;
    /* If rest >= divisor, carry one. Compilers spend twice the instructions on this. */
    __asm__("sub %[divisor], %[wrapped]\n\t"
            "cmovb %[rest], %[wrapped]\n\t"
            "sbb $-1, %[ns]"
            : [wrapped] "+&r"(wrapped), [ns] "+r"(ns)
            : [divisor] "rm"(divisor), [rest] "r"(rest)
            : "cc");
    return (struct wire_time){ns, wrapped};
}
