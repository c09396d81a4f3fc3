/* The TCP senders of a port's classes (docs/tcp.md), beside traffic that does not react. */
#pragma once

#include "control/traffic/random.h"
#include "control/traffic/source.h"
#include "dataplane/config/config.h"

#define USUAL_RTT_S 0.02

/* Where a class's senders are known to differ from committed frames that fill the MTU. */
struct tcp_frames {
    uint32_t length; /* or 0 */
    enum colour colour;
};

/* Since the start, for judging whether a run was long enough. */
struct tcp_counts {
    uint64_t aimd_flows, bbr_flows; /* that always have data */
    uint64_t reductions;            /* of the former's windows */
    uint64_t transfers, open_transfers;
};

/* `beside` does not listen. It and `frames`, which is by class, may be NULL. */
struct source *tcp_source_create(const struct port_config *port, struct source *beside,
                                 const struct tcp_frames frames[], uint64_t seed);
void tcp_source_destroy(struct source *source);
struct tcp_counts tcp_source_counts(const struct source *source);

/* Pareto's law with a shape of 1.5, cut off at 1,000 times its least, at a quantile. */
static inline double transfer_bytes(double mean, double fraction)
{
    const double shape = 1.5, span = 1000, beyond = pow(span, -shape);
    const double least = mean * (shape - 1) / shape * (1 - beyond) / (1 - span * beyond);
    return least * pow(1 - fraction * (1 - beyond), -1 / shape);
}
