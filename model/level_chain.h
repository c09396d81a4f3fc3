/*
 * Long-run rewards of a chain whose states are (level, phase), with phases from 0 to the level,
 * and which falls at most one level in a step. Not installed.
 *
 * From the top down, it finds where each state first lands on the level below and what it earns
 * on the way. Nothing is subtracted, so the smallest rewards keep their relative accuracy.
 */
#pragma once

#include <stddef.h>

#include "model/weir_model.h"

enum { MAX_REWARDS = 6 };

/* One state's next step. Both parts start at zero. */
struct step {
    double *chances; /* of level l and phase p, at l * stride + p */
    size_t stride;
    long double rewards[MAX_REWARDS];
};

struct level_chain {
    uint32_t top;
    uint32_t reach; /* the most levels that a step climbs */
    const void *context;
    void (*describe)(const void *context, uint32_t level, uint32_t phase, struct step *step);
};

/* Gives the rewards earned between two visits to level 0. */
enum weir_status weir_level_chain_solve(const struct level_chain *chain,
                                        long double rewards[MAX_REWARDS]);
