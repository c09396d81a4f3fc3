/* A small, fast, seeded generator (SplitMix64). Not for secrets. */
#pragma once

#include <math.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

static inline uint64_t random_bits(struct random *random)
{
    uint64_t bits = random->state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* Scrambles the seed, so that neighbouring seeds give unrelated streams. */
static inline struct random random_seeded(uint64_t seed)
{
    struct random random = {seed};
    return (struct random){random_bits(&random)};
}

/* Strictly between 0 and 1. */
static inline double random_fraction(struct random *random)
{
    return ((double)(int64_t)(random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

/* From 0 to bound - 1. */
static inline uint32_t random_under(struct random *random, uint32_t bound)
{
    return (uint32_t)(((unsigned __int128)random_bits(random) * bound) >> 64);
}

/* With a mean of 1, and never above 37. */
static inline double random_exponential(struct random *random)
{
    return -log(random_fraction(random));
}
