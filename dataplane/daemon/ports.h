/* From the config's ports to started devices, with pools that no backlog can exhaust. */
#pragma once

#include "dataplane/daemon/state.h"
#include "dataplane/devices/eal.h"

/* What a config needs only to run live. */
bool ports_check(const struct config *config, struct error *error);

/* Also starts the EAL, whose memory and devices follow from the ports. */
bool ports_open(struct forwarder *forwarder, struct eal_settings eal, struct error *error);

/* Has XDP ports start taking frames from the kernel. */
bool ports_admit_traffic(struct forwarder *forwarder, struct error *error);

/* Leaves the pools, so that they can be counted. Returns the mbufs that drivers keep for good. */
uint64_t ports_close(struct forwarder *forwarder);

/* Adds "link", "received", "transmitted", "outside" and "xdp", from copies of the polling cores'
 * counts. */
void port_add_counters(json_t *out, struct port *port, const struct rx_counts rx[],
                       const struct tx_counts *tx);

/* The pool that the port receives into. */
static inline struct rte_mempool *port_rx_pool(const struct port *port)
{
    return (port->forward ? port->forward : port)->pool;
}

/* The longest frame that may arrive on the port: one that an mbuf holds, and that can leave. */
uint32_t port_max_frame(const struct port *port);

/* The port whose link this one's follows, or NULL. */
const struct port *port_leader(const struct port *port);

/* Whether packets must be kept from the device. One without a wire refuses them by itself. */
static inline bool port_must_wait(const struct port *port)
{
    return !port->link.up && port->device.has_wire;
}

/* Puts the port's place in the config in front of the message. Yields false. */
bool port_fail(const struct config *config, const struct port_config *port, struct error *error);
