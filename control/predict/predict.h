/* The best available answer for one port, with a label on each figure. */
#pragma once

#include <jansson.h>

#include "control/cli/command.h"

enum method { METHOD_EXACT, METHOD_APPROXIMATE, METHOD_FITTED, METHOD_SIMULATED };

struct figure {
    double value; /* NaN where the question has no answer */
    enum method method;
    bool is_bound;    /* the truth is at most `value` */
    double low, high; /* a 95% interval if sampled, else both equal `value` */
};

struct prediction {
    struct {
        double load[COLOURS]; /* as predicted for: fractions of the port's rate */
        struct figure loss[COLOURS];
        struct figure wait_s;
    } classes[MAX_CLASSES];
    bool has_occupancy;
    double found[OCCUPANCY_BUCKETS]; /* the chance that an arrival finds each occupancy bucket */
};

struct fit;

struct predict_options {
    bool published;        /* the papers' own methods */
    const struct fit *fit; /* traffic from a fit, in place of the port's [traffic] */
    double scale;          /* multiplies every load, with or without a fit; 0 counts as 1 */
    bool quick;            /* one of many in a search: where it takes simulation, a short one */
};

bool predict_port(const struct port_config *port, const struct predict_options *options,
                  struct prediction *prediction, struct error *error);

/* A port in the shape that docs/json.md gives. */
json_t *prediction_json(const struct port_config *port, const struct prediction *prediction);
