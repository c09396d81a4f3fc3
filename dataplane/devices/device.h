/* One ethdev, from probing to closing. */
#pragma once

#include <net/if.h>

#include <rte_ethdev.h>

#include "dataplane/base/error.h"

/* A frame may be this much longer than the MTU: the Ethernet header and two tags. */
enum { FRAME_OVER_MTU = 22 };

struct device_settings {
    uint32_t mtu; /* 0 leaves it alone */
    uint16_t rx_queues;
    uint16_t rx_ring, tx_ring; /* wishes, which the device's limits may change */
    bool promiscuous;
    bool one_pool; /* all that it will transmit comes from one pool, and is not shared */
};

struct device {
    uint16_t id;
    bool probed, started, made_promiscuous;
    bool has_wire; /* else it joins two programs, has no MTU, and refuses packets while alone */
    char interface[IF_NAMESIZE]; /* the kernel interface beneath it, or empty */
    uint16_t rx_queues, tx_queues, rx_ring, tx_ring;
    uint32_t max_frame; /* the longest that it can send; UINT32_MAX for any */
    struct rte_eth_dev_info info;
};

struct link_state {
    bool up;
    uint64_t speed_bps; /* 0 if unknown */
};

/* In this order. Between the last two, the rings' sizes are known and the pool can be made. */
bool device_probe(struct device *device, const char *text, struct error *error);
bool device_configure(struct device *device, const struct device_settings *settings,
                      struct error *error);
bool device_start(struct device *device, const struct device_settings *settings,
                  struct rte_mempool *pool, struct error *error);

/* All three, for a caller whose pool is roomy enough for any ring. */
bool device_open(struct device *device, const char *text, const struct device_settings *settings,
                 struct rte_mempool *pool, struct error *error);

/* Not for a polling core: it may make system calls. */
struct link_state device_link(const struct device *device);

/* Returns the mbufs in its rings to their pools. Accepts a device at any stage, or all zeros. */
void device_close(struct device *device);
