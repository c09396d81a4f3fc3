/*
 * The law of the number of arrivals, or ticks, in one service or slot. The chains thin the ticks
 * by what a threshold admits, so a rate that changes in mid-service needs no special case.
 */
#pragma once

#include "model/queue.h"

enum { MAX_TICKS = 2048 };

struct ticks {
    uint32_t count;
    long double load;
    long double exactly[MAX_TICKS]; /* the chance of k ticks */
    long double dwell[MAX_TICKS];   /* the mean time in a service between ticks k and k + 1 */
};

/* `load` is above 0. Counts less likely than `cutoff` are left out. Free it with free(). */
enum weir_status weir_ticks(const struct uniform_queue *uniform, double load, long double cutoff,
                            struct ticks **ticks);
