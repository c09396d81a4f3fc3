/* The best available answer for one port, with a label on each figure. */
#pragma once

#include <jansson.h>

#include "control/cli/command.h"
#include "control/render/render.h"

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

struct fit;

struct predict_options {
    bool published;        /* the papers' own methods */
    const struct fit *fit; /* traffic from a fit, in place of the port's [traffic] */
    double scale;          /* multiplies every load, with or without a fit; 0 counts as 1 */
    bool quick;            /* one of many in a search: where it takes simulation, a short one */
    bool losses_only;      /* waits and occupancy may be left out */
    uint64_t most_packets; /* to simulate; 0 for the default */
};

bool predict_port(const struct port_config *port, const struct predict_options *options,
                  struct prediction *prediction, struct error *error);

/* A port in the shape that docs/json.md gives. */
json_t *prediction_json(const struct port_config *port, const struct prediction *prediction);

/* Adds the labels, bounds and intervals alone to a port in that shape. */
void prediction_label(json_t *port, const struct prediction *prediction);

/* A figure for people: "0.452", or "<3.10e-07" for a bound. */
struct formatted format_figure(enum format format, const struct figure *figure);

/* Its interval: "+-2.1%", or from end to end where it is lopsided; "" if it has none. */
struct formatted format_margin(enum format format, const struct figure *figure);

/* lane_rows for people: bounds as text, and "loss_margin" and "wait_margin" added. */
json_t *prediction_rows(const json_t *port);

/* The table of a port that prediction_json or prediction_label made. */
void render_prediction(FILE *out, const json_t *port);
