/*
 * A lane that loses nothing in a run still shows how near it came. Its headroom at an arrival is
 * the number of places between what it finds and what would cost it a packet.
 */
#pragma once

#include "control/run/run.h"

struct headroom {
    const struct engine_rules *rules;
    uint32_t rivals[MAX_LANES]; /* the set of lanes whose packets this one cannot push out */
    uint32_t reserved[MAX_LANES];
    uint32_t *counts[MAX_LANES]; /* arrivals by headroom */
};

/* `rules` must outlive it. */
void headroom_init(struct headroom *headroom, const struct engine_rules *rules);
void headroom_free(struct headroom *headroom);

/* A run's `watch`, with the headroom as its context. */
void headroom_note(void *context, const struct run *run, struct arrival *arrival);

/* For a lane that lost nothing: the rule of three, carried on along the tail to no headroom. */
double headroom_bound(const struct headroom *headroom, uint32_t lane, double arrivals);
