/* Builds and frees a qdisc, off the polling cores. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/poll/qdisc.h"

/* The port's own rate, or else its link's; RATE_NONE if that is 0. */
struct rate qdisc_rate(const struct port_config *port, uint64_t link_bps);

/* The qdisc that a new one is to replace. */
struct predecessor {
    const struct qdisc *qdisc;
    uint32_t occupancy; /* a recent one */
    uint8_t heirs[MAX_CLASSES];
};

/*
 * `old` may be NULL. If the engine's rules stay, the new qdisc has the same engine, and no packet
 * needs to move. NULL on failure.
 */
struct qdisc *qdisc_create(const struct port_config *port, uint64_t link_bps,
                           const struct predecessor *old, struct error *error);

/* Spares an engine that `survivor` has too. Either may be NULL. */
void qdisc_destroy(struct qdisc *qdisc, const struct qdisc *survivor);
