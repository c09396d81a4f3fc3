/* What is known of a port's losses and waits, with a label on each figure. */
#pragma once

#include <stdbool.h>

#include "dataplane/base/format.h"
#include "dataplane/engine/stats.h"

enum method { METHOD_EXACT, METHOD_APPROXIMATE, METHOD_FITTED, METHOD_SIMULATED };

extern const char *const method_names[];

struct figure {
    double value; /* NaN where the question has no answer */
    enum method method;
    bool is_bound;    /* the truth is at most `value` */
    double low, high; /* a 95% interval if sampled, else both equal `value` */
};

static inline struct figure plain_figure(double value, enum method method)
{
    return (struct figure){.value = value, .method = method, .low = value, .high = value};
}

static inline struct figure bound_figure(double most, enum method method)
{
    return (struct figure){.value = most, .method = method, .is_bound = true, .high = most};
}

struct prediction {
    struct {
        double load[COLOURS]; /* as predicted for: fractions of the port's rate */
        struct figure loss[COLOURS];
        struct figure wait_s;
        double evicted[COLOURS], held[COLOURS]; /* see has_cells */
    } classes[MAX_CLASSES];
    bool has_cells; /* the switch papers' share lost by eviction (or NaN), and mean cells held */
    bool has_occupancy;
    double found[OCCUPANCY_BUCKETS]; /* the chance that an arrival finds each occupancy bucket */
};

/* A figure for people: "0.452", or "<3.10e-07" for a bound. */
struct formatted format_figure(enum format format, const struct figure *figure);
