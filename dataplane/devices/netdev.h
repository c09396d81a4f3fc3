/* The kernel interface beneath a device. It outlives us, so what we change in it is put back. */
#pragma once

#include <linux/if_link.h>

#include "dataplane/xdp/interface.h"

struct netdev {
    struct interface found; /* as it was at the start; the index is 0 if there is none */
    uint32_t mtu;
    uint32_t merging_stopped; /* a bit for each offload that we turned off */
};

/* With an `mtu` of 0, the interface keeps its own. */
bool netdev_set_mtu(struct netdev *netdev, uint32_t mtu, struct error *error);

/* Turns off GRO and its kin, whose merged frames are too long to send on, and says so. */
void netdev_stop_merging(struct netdev *netdev, void (*warn)(void *context, const char *text),
                         void *context);

/* Sets or clears one of the IFF_ flags. Returns 0, or minus the error's number. */
int netdev_set_flag(const struct netdev *netdev, uint16_t flag, bool on);

bool netdev_is_running(const struct netdev *netdev);
bool netdev_is_gone(const struct netdev *netdev);

/* 0 if unknown. */
uint32_t netdev_megabits(const struct netdev *netdev);

/* The frames among these counts that the NIC had no room for. */
uint64_t netdev_missed(const struct netdev *netdev, const struct rtnl_link_stats64 *stats,
                       bool is_xdp);

void netdev_restore(struct netdev *netdev);
