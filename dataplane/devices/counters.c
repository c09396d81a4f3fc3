#include "dataplane/devices/counters.h"

#include "dataplane/devices/device_name.h"
#include "dataplane/xdp/netlink.h"

/* A reading far below the last has started again from 0. One a little below is a misreading. */
static void take_reading(struct rising_count *count, uint64_t reading)
{
    if (reading < count->reading / 2)
        count->reading = 0;
    if (reading > count->reading) {
        count->total += reading - count->reading;
        count->reading = reading;
    }
}

/* These drivers count an error each time that they refuse a packet, which we then offer again. */
static bool counts_refusals_as_errors(const struct device *device)
{
    const char *driver = device->info.driver_name;
    return device_is(driver, "net_vhost") || device_is(driver, "net_tap") ||
           device_is(driver, "net_af_xdp");
}

static void read_driver(struct device *device)
{
    struct rte_eth_stats stats;
    if (device->is_recovering || rte_eth_stats_get(device->id, &stats) != 0)
        return;
    /* AF_XDP's is a part of what we read from its sockets. */
    if (!device->sockets.is_xdp)
        take_reading(&device->counts.missed, stats.imissed);
    take_reading(&device->counts.no_mbuf, stats.rx_nombuf);
    take_reading(&device->counts.rx_errors, stats.ierrors);
    if (!counts_refusals_as_errors(device))
        take_reading(&device->counts.tx_errors, stats.oerrors);
}

static void read_kernel(struct device *device)
{
    const struct netdev *netdev = &device->netdev;
    struct rtnl_link_stats64 stats = {0};
    if (!netdev->found.index ||
        !netlink_link_attribute(netdev->found.index, IFLA_STATS64, &stats, sizeof(stats)))
        return;
    take_reading(&device->counts.kernel_missed,
                 netdev_missed(netdev, &stats, device->sockets.is_xdp));
    take_reading(&device->counts.kernel_errors, stats.rx_errors);
}

void device_start_counting(struct device *device)
{
    read_kernel(device);
    device->counts.kernel_missed.total = device->counts.kernel_errors.total = 0;
}

struct device_losses device_losses(struct device *device)
{
    read_driver(device);
    read_kernel(device);
    const struct device_counts *counts = &device->counts;
    const uint64_t ring_lost = ring_sockets_lost(&device->sockets);
    return (struct device_losses){
        .rx_missed = counts->missed.total + counts->kernel_missed.total + ring_lost,
        .rx_no_mbuf = counts->no_mbuf.total,
        .rx_errors = counts->rx_errors.total + counts->kernel_errors.total,
        .tx_errors = counts->tx_errors.total,
        .ring_lost = ring_lost,
    };
}
