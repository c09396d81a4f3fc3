/* The best available answer for one port, with a label on each figure. */
#pragma once

#include "control/run/simulate.h"
#include "control/traffic/fit/fit.h"

struct predict_options {
    bool published;        /* the papers' own methods */
    const struct fit *fit; /* traffic from a fit, in place of the port's [traffic] */
    double scale;          /* multiplies loads and flows, with or without a fit; 0 counts as 1 */
    bool quick;            /* one of many in a search: where it takes simulation, a short one */
    bool losses_only;      /* waits and occupancy may be left out */
    bool with_p99;  /* simulates for it where a chain gives all else, as a target for it does */
    bool skip_rare; /* leaves a loss that is too rare to simulate as a bound */
    uint64_t most_packets;                 /* to simulate; 0 for the default */
    struct subscriber_sample *subscribers; /* if not NULL, gets their counts */
};

bool predict_port(const struct port_config *port, const struct predict_options *options,
                  struct prediction *prediction, struct error *error);

/*
 * By simulation alone, for any port, with its TCP senders in the loop. It reads neither `fit` nor
 * `scale` from the options. `given` may be NULL.
 */
bool predict_by_running(const struct port_config *port, const struct predict_options *options,
                        const struct given_traffic *given, struct prediction *prediction,
                        struct error *error);

/*
 * Runs the port's engine on arrivals drawn from the fit, `scale` times as fast. The first call
 * draws them and later ones use them again, so that a search sees a steady answer; two threads
 * must not share a fit. Classes are matched by name. A lane that loses nothing has a bound, which
 * goes on falling as its room grows, and a lane without traffic has NaN.
 */
bool fit_predict(const struct fit *fit, const struct port_config *port, double scale,
                 struct prediction *prediction, struct error *error);

/* What the analytic models say if the fit's mean rates and sizes arrive as a Poisson stream. */
bool fit_predict_poisson(const struct fit *fit, const struct port_config *port,
                         const struct predict_options *options, struct prediction *prediction,
                         struct error *error);
