/* A device's link: reading it, and holding it down. */
#include "dataplane/devices/device.h"
#include "dataplane/devices/device_name.h"

static const uint64_t BITS_PER_MEGABIT = 1000000;

/* Its driver then takes it for down, and frames still cross. */
static bool is_tap_in_another_namespace(const struct device *device)
{
    char name[IF_NAMESIZE];
    return device_is(device->info.driver_name, "net_tap") &&
           !if_indextoname(device->info.if_index, name);
}

struct link_state device_link(const struct device *device)
{
    if (device->is_held_down || device->is_recovering)
        return (struct link_state){.up = false};
    /* The AF_PACKET and AF_XDP drivers always claim 10 Gbit/s and up; the kernel knows better. */
    if (device->netdev.found.index)
        return (struct link_state){netdev_is_running(&device->netdev),
                                   netdev_megabits(&device->netdev) * BITS_PER_MEGABIT};
    struct rte_eth_link link = {0};
    if (rte_eth_link_get_nowait(device->id, &link) != 0)
        return (struct link_state){.up = true};
    return (struct link_state){
        link.link_status == RTE_ETH_LINK_UP || is_tap_in_another_namespace(device),
        link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed * BITS_PER_MEGABIT};
}

bool device_hold_link(struct device *device, bool down, struct error *error)
{
    const int result = device->netdev.found.index ? netdev_set_flag(&device->netdev, IFF_UP, !down)
                       : down                     ? rte_eth_dev_set_link_down(device->id)
                                                  : rte_eth_dev_set_link_up(device->id);
    if (result != 0)
        return fail(error, "%s", rte_strerror(abs(result)));
    device->is_held_down = down;
    return true;
}
