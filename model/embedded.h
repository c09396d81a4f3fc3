/*
 * Solves a chain on the waiting packets, seen at each start of service, by iteration. The
 * occupancy chain already gives the weight of each level, the number that wait, so only the mix
 * within a level has to settle. That takes tens of rounds, even near a load of 1.
 */
#pragma once

#include <stddef.h>

#include "model/occupancy.h"

struct embedded_chain {
    const struct uniform_queue *uniform;
    const struct weir_occupancy *occupancy;
    uint32_t top;        /* the highest level */
    const size_t *first; /* where each level's states begin, up to level top + 1 */
    long double cutoff;  /* for weir_ticks */
    double budget;       /* how many updates of a state it may take */

    const void *context;
    /* One arrival, in place. */
    void (*tick)(const void *context, double states[]);
    /* Takes the next packet to the wire, adding to `after`, which is all zero. */
    void (*serve)(const void *context, const double before[], double after[]);
};

/*
 * Gives the states at the starts of service, and as arrivals find them in the services that
 * follow. Each has `first[top + 1]` entries, and is for the caller to free.
 */
enum weir_status weir_embedded_solve(const struct embedded_chain *chain, double **starts,
                                     double **found);

/* The states that a budget pays for, at the very most. */
static inline double affordable_states(double budget)
{
    return budget / 200;
}
