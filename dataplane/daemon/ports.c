#include "dataplane/daemon/ports.h"

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/tx_setup.h"
#include "dataplane/devices/counters.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/devices/events.h"
#include "dataplane/devices/pool.h"

/* dataplane/xdp/rules.c counts on a default RX ring of at least 1024. */
enum { DEFAULT_RING = 1024, SHORTEST_TX_RING = 64, SHORTEST_FRAME_BITS = 84 * 8 };

/* A TX ring is a queue without priorities, so it holds only this much time on the wire. */
static const double TX_RING_SECONDS = 50e-6;

bool port_fail(const struct config *config, const struct port_config *port, struct error *error)
{
    return fail_within(error, "%s:%u: port %s: ", config->origin, port->line, port->name);
}

static void warn_of_port(void *context, const char *text)
{
    const struct port *port = context;
    forwarder_log("warning: port %s: %s", port->config->name, text);
}

static const char *device_text(const struct port *port)
{
    return port->xdp ? xdp_port_vdev(port->xdp) : port->config->device;
}

static double fastest_bps(const struct device *device)
{
    const uint32_t up_to_gigabit = 2 * RTE_ETH_LINK_SPEED_1G - 1;
    const uint32_t speeds = device->info.speed_capa;
    return speeds >= RTE_ETH_LINK_SPEED_10M && speeds <= up_to_gigabit ? 1e9 : 1e10;
}

static uint16_t choose_tx_ring(const struct port *port)
{
    const struct port_config *config = port->config;
    if (config->tx_ring || !config->buffer)
        return config->tx_ring ? config->tx_ring : DEFAULT_RING;
    const double rate =
        config->rate.unit == RATE_NONE ? fastest_bps(&port->device) : rate_per_second(config->rate);
    const double packets = config->rate.unit == RATE_PACKETS ? rate : rate / SHORTEST_FRAME_BITS;
    uint16_t ring = SHORTEST_TX_RING;
    while (ring < DEFAULT_RING && ring < packets * TX_RING_SECONDS)
        ring *= 2;
    return ring;
}

/* The most mbufs that can be between a port's wire and the buffer that it feeds. */
static uint32_t receiving_mbufs(const struct port *port)
{
    const uint32_t ring = RTE_MAX(port->settings.rx_ring, port->device.rx_ring);
    const uint32_t queues = port->settings.rx_queues;
    const uint32_t beyond_ring =
        queues == 1
            ? source_capacity(ring)
            : HANDOFF_RING + LONG_BURST + source_capacity(RTE_MAX(ring, (uint32_t)HANDOFF_RING));
    return queues * (RTE_MAX(ring, port->device.rx_mbufs) + beyond_ring + POOL_CACHE_MBUFS +
                     device_extra_mbufs(device_text(port)));
}

struct pool_size {
    uint32_t mbufs, frame_bytes;
};

/* No mbufs if nothing receives into this port's pool. */
static struct pool_size size_pool(const struct forwarder *forwarder, const struct port *port)
{
    struct pool_size size = {0};
    FOR_EACH_PORT (from, forwarder) {
        if ((from->forward ? from->forward : from) != port)
            continue;
        size.mbufs += receiving_mbufs(from);
        /* Any frame that can leave may arrive, but AF_XDP's buffers must each fit a page. */
        const uint32_t leaving =
            device_is(device_text(from), "net_af_xdp") ? 0 : port->settings.frame_room;
        size.frame_bytes = RTE_MAX(size.frame_bytes, RTE_MAX(from->settings.frame_room, leaving));
    }
    /* The caches are the owning core's and the control thread's. */
    if (size.mbufs)
        size.mbufs += port->max_buffer + ENGINE_BURST + 2 * POOL_CACHE_MBUFS +
                      RTE_MAX(port->settings.tx_ring, port->device.tx_mbufs);
    return size;
}

static bool check_device(const struct port_config *first, const struct port_config *config,
                         struct error *error)
{
    if (!config->device[0])
        return fail(error, "it has no device; add one, such as device = 0000:03:00.0, "
                           "device = xdp:eth1 or device = net_memif0,role=server");
    if (config->mtu > UINT16_MAX - 2048)
        return fail(error, "a live port's mtu is at most %d", UINT16_MAX - 2048);
    char *name AUTO_FREE = device_name(config->device);
    for (const struct port_config *other = first; other < config; other++) {
        char *other_name AUTO_FREE = device_name(other->device);
        if (strcmp(name, other_name) == 0)
            return fail(error, "port %s has the device %s too; give each its own name", other->name,
                        name);
    }
    return true;
}

bool ports_check(const struct config *config, struct error *error)
{
    for (uint32_t i = 0; i < config->port_count; i++)
        if (!check_device(config->ports, &config->ports[i], error))
            return port_fail(config, &config->ports[i], error);
    return true;
}

static bool prepare(struct forwarder *forwarder, struct port *port, struct error *error)
{
    const struct port_config *config = port->config;
    port->forward = config->forward < 0 ? NULL : &forwarder->ports[config->forward];
    port->max_buffer = port_max_buffer(config);
    port->settings = (struct device_settings){
        .mtu = config->mtu,
        .rx_queues = config->rx_queues,
        .rx_ring = config->rx_ring ? config->rx_ring : DEFAULT_RING,
        .tx_ring = choose_tx_ring(port),
        .promiscuous = config->promiscuous,
        .warn = warn_of_port,
        .context = port,
    };
    if (xdp_interface(config->device) &&
        !(port->xdp = xdp_port_open(config, warn_of_port, port, error)))
        return false;
    port->settings.frame_room = device_frame_room(device_text(port), config->mtu);
    return true;
}

static bool fed_from_one_pool(const struct forwarder *forwarder, const struct port *port)
{
    FOR_EACH_PORT (from, forwarder)
        if (from->forward == port && !device_gives_plain_mbufs(from->config->device))
            return false;
    return true;
}

static bool configure(struct forwarder *forwarder, struct port *port, struct error *error)
{
    if (!device_probe(&port->device, device_text(port), &port->settings, error))
        return false;
    port->settings.tx_ring = choose_tx_ring(port);
    port->settings.one_pool = fed_from_one_pool(forwarder, port);
    return device_configure(&port->device, &port->settings, error);
}

static bool make_pool(struct forwarder *forwarder, struct port *port, struct error *error)
{
    const struct pool_size size = size_pool(forwarder, port);
    if (size.mbufs == 0)
        return true;
    char *name AUTO_FREE = must_format("weir%u", port->device.id);
    port->pool = pool_create(name, size.mbufs, size.frame_bytes,
                             rte_eth_dev_socket_id(port->device.id), error);
    return port->pool;
}

static bool start(struct forwarder *forwarder, struct port *port, struct error *error)
{
    (void)forwarder;
    if (!device_start(&port->device, &port->settings, port_rx_pool(port), error))
        return false;
    device_watch(&port->device);
    device_start_counting(&port->device);
    port->link = device_link(&port->device);
    /* Better to learn now than in an outage that the driver has no say in its link. */
    if (port_leader(port) && !port->device.netdev.found.index &&
        !device_hold_link(&port->device, false, error))
        warn_of_port(port, "its device cannot take its link down, so with follow-link its peer "
                           "will not see the other link die");
    return true;
}

static bool admit_traffic(struct forwarder *forwarder, struct port *port, struct error *error)
{
    (void)forwarder;
    return !port->xdp || xdp_port_start(port->xdp, port->config,
                                        port->forward ? port->forward->config : NULL, error);
}

typedef bool port_step(struct forwarder *forwarder, struct port *port, struct error *error);

static bool with_each(struct forwarder *forwarder, port_step *step, struct error *error)
{
    FOR_EACH_PORT (port, forwarder)
        if (!step(forwarder, port, error))
            return port_fail(forwarder->config, port->config, error);
    return true;
}

static bool start_eal(const struct forwarder *forwarder, struct eal_settings eal,
                      struct error *error)
{
    const char *devices[MAX_PORTS];
    FOR_EACH_PORT (port, forwarder) {
        const struct pool_size size = size_pool(forwarder, port);
        eal.pool_bytes += pool_bytes(size.mbufs, size.frame_bytes);
        devices[eal.device_count++] = device_text(port);
    }
    eal.devices = devices;
    return eal_start(&eal, error);
}

bool ports_open(struct forwarder *forwarder, struct eal_settings eal, struct error *error)
{
    forwarder->port_count = forwarder->config->port_count;
    FOR_EACH_PORT (port, forwarder)
        port->config = &forwarder->config->ports[port - forwarder->ports];
    return with_each(forwarder, prepare, error) && start_eal(forwarder, eal, error) &&
           with_each(forwarder, configure, error) && with_each(forwarder, make_pool, error) &&
           with_each(forwarder, start, error);
}

bool ports_admit_traffic(struct forwarder *forwarder, struct error *error)
{
    return with_each(forwarder, admit_traffic, error);
}

uint64_t ports_close(struct forwarder *forwarder)
{
    uint64_t kept = 0;
    FOR_EACH_PORT (port, forwarder) {
        device_unwatch(&port->device);
        kept += device_close(&port->device);
        xdp_port_close(port->xdp);
    }
    return kept;
}

uint32_t port_max_frame(const struct port *port)
{
    const uint32_t room = rte_pktmbuf_data_room_size(port_rx_pool(port)) - RTE_PKTMBUF_HEADROOM;
    const uint32_t whole = RTE_MIN(room, port->device.max_rx_frame);
    return port->forward ? RTE_MIN(whole, port->forward->device.max_frame) : whole;
}

const struct port *port_leader(const struct port *port)
{
    const struct port *far = port->forward;
    const bool far_asks = far && far->config->follow_link && far->forward == port;
    return port->config->follow_link || far_asks ? far : NULL;
}
