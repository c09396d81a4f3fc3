/* One ethdev, from probing to closing. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/base/error.h"
#include "dataplane/devices/netdev.h"
#include "dataplane/devices/ring_sockets.h"

/* A frame may be this much longer than the MTU: the Ethernet header and two tags. */
enum { FRAME_OVER_MTU = 22 };

struct device_settings {
    uint32_t mtu;        /* 0 leaves it alone */
    uint32_t frame_room; /* of the mbufs that it will receive into, at least */
    uint16_t rx_queues;
    uint16_t rx_ring, tx_ring; /* wishes, which the device's limits may change */
    bool promiscuous;
    bool one_pool; /* all that it will transmit comes from one pool, and is not shared */
    void (*warn)(void *context, const char *text); /* or NULL */
    void *context;
};

struct rising_count {
    uint64_t total, reading;
};

struct device_counts {
    struct rising_count missed, no_mbuf, rx_errors, tx_errors, kernel_missed, kernel_errors;
};

struct device {
    uint16_t id;
    bool probed, started;
    bool has_wire; /* else it joins two programs, has no MTU, and refuses packets while alone */
    uint16_t rx_queues, tx_queues, rx_ring, tx_ring;
    uint32_t rx_mbufs, tx_mbufs;      /* the most that its driver holds in one ring */
    uint32_t max_frame, max_rx_frame; /* that it can send, and receive whole; UINT32_MAX for any */
    struct rte_eth_dev_info info;

    /* Only AF_PACKET and AF_XDP have these. */
    struct netdev netdev;
    struct ring_sockets sockets;

    struct device_counts counts;

    bool is_held_down, hold_was_due;
    uint64_t negotiating_until; /* on monotonic_ns, for a link that was held down */

    /* Set from DPDK's threads. A driver that is recovering must be left alone. */
    const char *_Atomic fault;
    _Atomic bool is_recovering;
};

struct link_state {
    bool up;
    uint64_t speed_bps; /* 0 if unknown */
};

/* The `frame_room` that the device needs. It may be asked before the EAL has started. */
uint32_t device_frame_room(const char *text, uint32_t mtu);

/* In this order. Between the last two, the rings' sizes are known and the pool can be made. */
bool device_probe(struct device *device, const char *text, const struct device_settings *settings,
                  struct error *error);
bool device_configure(struct device *device, const struct device_settings *settings,
                      struct error *error);
bool device_start(struct device *device, const struct device_settings *settings,
                  struct rte_mempool *pool, struct error *error);

/* All three, for a caller whose pool is roomy enough for any ring. */
bool device_open(struct device *device, const char *text, const struct device_settings *settings,
                 struct rte_mempool *pool, struct error *error);

/* Not for a polling core: it may make system calls. */
struct link_state device_link(const struct device *device);

/* Takes the link down, so that its peer sees it die, or lets it come up. Not all devices can. */
bool device_hold_link(struct device *device, bool down, struct error *error);

/*
 * Returns the mbufs in its rings to their pools, and yields how many its driver keeps for good.
 * Accepts a device at any stage, or all zeros.
 */
uint32_t device_close(struct device *device);
