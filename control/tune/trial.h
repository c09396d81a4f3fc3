/* Holds a change against what was predicted for it, and remembers one that did harm. */
#pragma once

#include "control/size/size.h"

/* The targets nearest their limits, or furthest past them. A limit is 0 where there is none. */
struct standing {
    struct target wait, other;
};

/* Enough to tell whether two rounds saw much the same traffic. */
struct traffic_level {
    double load, flows;
};

bool traffic_is_alike(struct traffic_level one, struct traffic_level other);

struct change_trial {
    enum { TRIAL_NONE, TRIAL_RUNNING, TRIAL_FAILED } state;
    struct setting before, after;
    struct traffic_level traffic;
    struct standing measured, expected; /* before the change, and after it */
};

/* A target's ratio to its limit at the kinder end of its interval: above 1 it is surely missed. */
double surest_ratio(const struct target *target);

/* The ratio of its figure itself, where a bound counts as 0. */
double likely_ratio(const struct target *target);

/* Whether they are further apart than this ratio, and than a few places. */
bool far_apart(uint32_t one, uint32_t other, double ratio);
bool settings_differ(const struct setting *one, const struct setting *other, double ratio);

/* The target that shows the change to have done harm, or NULL. */
const struct target *trial_harm(const struct change_trial *trial, const struct standing *measured,
                                struct traffic_level traffic);

/* Whether this would repeat a change that did harm, or go further. */
bool trial_forbids(const struct change_trial *trial, const struct setting *setting);
