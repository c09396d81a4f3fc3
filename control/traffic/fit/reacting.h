/* Which of a fit's traffic is modelled as senders that react, and on what assumptions. */
#pragma once

#include "control/traffic/fit/source.h"
#include "control/traffic/tcp/source.h"
#include "control/traffic/trace/packet.h"
#include "dataplane/measure/react.h"

/* Adds what was seen of the senders while the fit's packets came to `port`. */
void fit_learn_senders(struct fit *fit, const struct react_counts *counts,
                       const struct port_config *port);

/* Shows a capture's frames to a `struct react`. Start it zeroed, as the context of trace_watch. */
struct capture_senders {
    struct react react;
    uint64_t origin, now;
};

frame_watcher capture_senders_see;

/* False only if the headers of all its traffic show that it ignores loss. */
bool fit_may_react(const struct fit *fit);

struct fit_senders {
    struct port_config port; /* with the senders in its tcp keys, and no other traffic */
    bool any;
    double replaced[MAX_CLASSES]; /* the share of each class's long frames that they stand for */
    struct tcp_frames frames[MAX_CLASSES];
    double rest_packets; /* of the fit's, that they do not stand for */
    char assumed[1024];  /* sentences for the user */
};

/* The port's own tcp keys override what the fit holds. `scale` leaves those alone. */
bool fit_senders(const struct fit *fit, const struct port_config *port, double scale,
                 struct fit_senders *senders, struct error *error);

/* An endless source of the arrivals that the senders do not stand for. */
struct rest_source {
    struct source source;
    struct fit_source whole;
    const double *replaced;
    struct random random;
};

bool rest_source_init(struct rest_source *rest, const struct fit *fit,
                      const struct fit_senders *senders, double scale, struct error *error);
