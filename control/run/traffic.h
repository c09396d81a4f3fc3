/* Puts together the traffic that a port's config describes, and says what that takes for granted.
 */
#pragma once

#include "control/run/figure.h"
#include "control/traffic/random_source.h"
#include "control/traffic/spread.h"
#include "control/traffic/tcp/source.h"

/* What is known of a port's traffic from elsewhere, such as a fit. */
struct given_traffic {
    struct source *source; /* endless, or NULL; it stands for the loads that do not react */
    double packet_rate;    /* of that */
    struct tcp_frames frames[MAX_CLASSES];
};

struct traffic {
    struct source *source; /* all of it */
    struct source *tcp;    /* or NULL */
    struct random_source random;
    struct spread_source spread;
};

/* `given` may be NULL. The traffic starts zeroed, and must be ended even if this fails. */
bool traffic_start(struct traffic *traffic, const struct port_config *port,
                   const struct given_traffic *given, uint64_t seed, struct error *error);
void traffic_end(struct traffic *traffic);

/* Tells what was assumed of subscribers, and of the flows of any traffic that does not react. */
void note_spread(const struct port_config *port, bool any_steady, struct prediction *prediction);

/* The same of the senders. `start` is how they stood `seconds` ago, when counting began. */
void note_senders(const struct traffic *traffic, const struct port_config *port,
                  const struct tcp_counts *start, double seconds, struct prediction *prediction);

/* Whether transfers alone ask for more than the port sends, so that no run is long enough. */
bool transfers_overload(const struct port_config *port);
