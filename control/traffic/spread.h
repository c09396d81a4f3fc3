/* Shares traffic evenly among a port's subscribers, where nothing says whose it is. */
#pragma once

#include "control/traffic/random.h"
#include "control/traffic/source.h"
#include "dataplane/config/config.h"

/* Those who get traffic: every leaf but `default`, unless that is the only one. */
uint32_t spread_count(const struct port_config *port);

/* The one at a `position` from 0 to under 1. */
uint32_t spread_subscriber(const struct port_config *port, double position);

struct spread_source {
    struct source source, *inner;
    const struct port_config *port;
    struct random random;
};

/* Gives each arrival of `inner` to a subscriber at random, in one flow a class, without ECN. */
struct spread_source spread_source(struct source *inner, const struct port_config *port,
                                   uint64_t seed);
