/* Builds and frees a qdisc, off the polling cores. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/poll/qdisc.h"

/* The port's own rate, or else its link's; RATE_NONE if that is 0. */
struct rate qdisc_rate(const struct port_config *port, uint64_t link_bps);

/* `old` is the qdisc to be replaced, or NULL, and `occupancy` a recent one. NULL on failure. */
struct qdisc *qdisc_create(const struct port_config *port, uint64_t link_bps,
                           const struct qdisc *old, uint32_t occupancy, struct error *error);
void qdisc_destroy(struct qdisc *qdisc);
