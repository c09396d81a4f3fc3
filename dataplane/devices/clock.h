/* Nanoseconds from the time-stamp counter, for the packet path. */
#pragma once

#include <rte_cycles.h>

struct tsc_clock {
    uint64_t origin;
    uint64_t scale; /* 2^-32 ns a cycle */
};

/*
 * DPDK rounds the counter's frequency to 10 MHz, which would put every rate off by up to 0.2%.
 * This measures it against the system's clock instead, in 20 ms. The clock starts at 0.
 */
void tsc_clock_start(struct tsc_clock *clock);

static inline uint64_t tsc_clock_ns(const struct tsc_clock *clock)
{
    return (uint64_t)((unsigned __int128)(rte_rdtsc() - clock->origin) * clock->scale >> 32);
}
