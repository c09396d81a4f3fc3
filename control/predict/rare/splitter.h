/*
 * Multilevel splitting on the real engine, after Villen-Altamirano's RESTART.
 *
 * A run whose score climbs to a level is copied several times. Each copy goes its own way until it
 * falls a whole level below its start, and what it loses counts for less by as many times. Any
 * score gives the right mean. Only one that foretells loss gives it soon.
 */
#pragma once

#include "control/predict/rare/hazard.h"

enum { MAX_LEVELS = 48 };

struct ladder {
    double factors[FEATURES]; /* the score is the sum of the features times these */
    uint32_t top;             /* the last level; level 0 is the plain run */
    struct level {
        double enter, leave; /* scores */
        double weight;       /* of a run here: about the share of arrivals that find it so high */
    } levels[MAX_LEVELS];
};

double ladder_score(const struct ladder *ladder, const double features[FEATURES]);

struct splitter_counts {
    double lost[MAX_LANES];    /* by the hazard's cause, weighted */
    double offered[MAX_LANES]; /* to the plain run */
    uint64_t steps;            /* arrivals to all runs */
    uint64_t climbs, summits;  /* to the first level, and to the last */
    bool ran_away;             /* the copies multiplied so that they were cut short */
};

/* What a pilot run is told. */
struct splitter_study {
    /* Of each state that an arrival finds. Returns the weight of what the study counts there. */
    double (*visit)(struct splitter_study *study, const double features[FEATURES], double weight);
    /* Of each climb to a level, with how much of that one copy went on to collect. */
    void (*climb)(struct splitter_study *study, uint32_t level, const double features[FEATURES],
                  double collected);
};

struct splitter;

/* Its plain run has had `warm_up` arrivals. NULL without memory. */
struct splitter *splitter_create(const struct port_config *port, const struct hazard *hazard,
                                 uint64_t warm_up, uint64_t seed);
void splitter_destroy(struct splitter *splitter);

/*
 * Adds to `counts` for `steps` arrivals, and on until the plain run is back at level 0, but never
 * for more than `most`. `study` may be NULL.
 */
void splitter_run(struct splitter *splitter, const struct ladder *ladder, uint64_t steps,
                  uint64_t most, struct splitter_study *study, struct splitter_counts *counts);
