#include "dataplane/devices/kernel_device.h"

#include "dataplane/base/util.h"
#include "dataplane/config/config.h"
#include "dataplane/devices/af_packet.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/devices/pool.h"

/* Beside its MTU the kernel sends a header and one tag, and silently drops a longer frame. */
enum { KERNEL_FRAME_OVER_MTU = 18 };

static bool find_interface(const char *text, struct interface *interface, struct error *error)
{
    char *name AUTO_FREE = device_argument(text, "iface");
    return name ? interface_find(name, interface, error)
                : fail(error, "%s needs an interface, as in iface=eth1", text);
}

uint32_t kernel_device_frame_bytes(const char *text, uint32_t mtu)
{
    struct interface interface;
    struct error ignored;
    if (mtu == 0 && find_interface(text, &interface, &ignored))
        mtu = min32(interface.mtu, MAX_MODELLED_FRAME);
    if (device_is(text, "net_af_xdp"))
        return min32(mtu, MAX_XDP_MTU) + FRAME_OVER_MTU;
    const uint32_t slot = AF_PACKET_SLOT_HEADER + mtu + FRAME_OVER_MTU + 1;
    return min32(af_packet_slot_bytes(text, slot), POOL_MAX_FRAME);
}

char *kernel_device_describe(struct device *device, const char *text,
                             const struct device_settings *settings, struct error *error)
{
    if (!find_interface(text, &device->netdev.found, error))
        return NULL;
    device->netdev.mtu = device->netdev.found.mtu;
    device->sockets.interface = device->netdev.found.index;
    device->sockets.is_xdp = device_is(text, "net_af_xdp");
    if (device->sockets.is_xdp)
        return must_format("%s", text);

    /* A frame that fills its slot may have been cut to fit. */
    const uint32_t slot = af_packet_slot_bytes(text, settings->frame_room);
    device->max_rx_frame = slot - AF_PACKET_SLOT_HEADER - 1;
    return af_packet_complete(
        text, (struct af_packet_rings){slot, settings->rx_ring, settings->rx_queues}, error);
}

static void warn_of_interface(struct device *device, const struct device_settings *settings)
{
    struct netdev *netdev = &device->netdev;
    interface_warnings(&netdev->found, device->sockets.is_xdp, settings->warn, settings->context);
    if (device->sockets.is_xdp)
        return;
    netdev_stop_merging(netdev, settings->warn, settings->context);
    if (device->max_rx_frame >= netdev->mtu + KERNEL_FRAME_OVER_MTU)
        return;
    char *text AUTO_FREE =
        must_format("%s has an MTU of %u, but frames above %u bytes do not fit framesz, and are "
                    "dropped as oversize; leave framesz out, or lower the MTU",
                    netdev->found.name, netdev->mtu, device->max_rx_frame);
    settings->warn(settings->context, text);
}

bool kernel_device_prepare(struct device *device, const struct device_settings *settings,
                           struct error *error)
{
    if (!netdev_set_mtu(&device->netdev, settings->mtu, error))
        return false;
    const uint32_t mtu = device->netdev.mtu;
    device->max_frame = device->sockets.is_xdp
                            ? min32(mtu, MAX_XDP_MTU) + FRAME_OVER_MTU
                            : min32(mtu + KERNEL_FRAME_OVER_MTU, device->max_rx_frame);
    if (settings->warn)
        warn_of_interface(device, settings);
    return true;
}

bool kernel_device_explain_xdp(const struct device *device, const struct rte_mempool *pool,
                               struct error *error)
{
    const char *name = device->netdev.found.name;
    if (device->netdev.mtu > MAX_XDP_MTU)
        return fail(error,
                    "the kernel refuses XDP on %s, whose MTU is %u; XDP takes no jumbo frames, so "
                    "set mtu = 1500, or use net_af_packet0,iface=%s",
                    name, device->netdev.mtu, name);
    if (pool->elt_size >= PAGE_BYTES)
        return fail(error, "XDP takes no jumbo frames, and this port shares its pool with one "
                           "that does; lower that port's mtu");
    return fail(error, "the kernel refuses XDP on %s; the messages above say why%s", name,
                device->netdev.found.is_veth ? ". A veth's peer must not have a jumbo MTU" : "");
}
