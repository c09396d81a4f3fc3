/* What is known of a port's losses and waits, with a label on each figure. */
#pragma once

#include <stdbool.h>

#include "dataplane/base/format.h"
#include "dataplane/engine/stats.h"

enum method { METHOD_EXACT, METHOD_APPROXIMATE, METHOD_FITTED, METHOD_SIMULATED, METHOD_REPLAYED };

extern const char *const method_names[];

struct figure {
    double value; /* NaN where the question has no answer */
    enum method method;
    bool is_bound;    /* the truth is at most `high`, and likely at most `value` */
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
        struct figure wait_s, wait_p99_s;
        double over_limit[COLOURS], aqm[COLOURS], marked[COLOURS]; /* shares of those offered */
        double sampled[COLOURS];                /* the packets behind a fit; else 0 */
        bool reacts;                            /* TCP senders were in the loop */
        double evicted[COLOURS], held[COLOURS]; /* see has_cells */
    } classes[MAX_CLASSES];
    struct figure use;  /* the share of the time on the wire */
    double packet_s;    /* the mean wire time of the packets offered */
    bool unsettled;     /* the run was too short for the traffic; `assumed` says why */
    char assumed[2048]; /* sentences for the user */
    bool has_cells; /* the switch papers' share lost by eviction (or NaN), and mean cells held */
    bool has_occupancy;
    double found[OCCUPANCY_BUCKETS]; /* the chance that an arrival finds each occupancy bucket */
};

bool prediction_reacts(const struct prediction *prediction);

/* Gives this label to every figure that is labelled as simulated. */
void prediction_relabel(struct prediction *prediction, enum method method);

/* Adds a sentence to `assumed`. */
void prediction_note(struct prediction *prediction, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Says why a run may not show the long run, unless that has been said. */
void prediction_unsettle(struct prediction *prediction, const char *why);

/* A figure for people: "0.452", or "<3.10e-07" for a bound. */
struct formatted format_figure(enum format format, const struct figure *figure);
