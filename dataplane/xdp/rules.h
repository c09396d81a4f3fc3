/* From the config to the tables that the XDP program reads. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/xdp/verdict.h"

/* The driver lends the kernel this many mbufs for each RX queue, and never takes them back. */
enum { XDP_FILL_MBUFS = 2048 };

/* `in` is the XDP port, with the address `mac`. `out` is the port that it feeds, or NULL. */
void xdp_rules_build(struct xdp_rules *rules, const struct port_config *in, const uint8_t mac[6],
                     const struct port_config *out);
