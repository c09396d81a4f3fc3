#include "dataplane/devices/device.h"

#include <unistd.h>

#include <rte_dev.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/devices/kernel_device.h"
#include "dataplane/devices/pool.h"
#include "dataplane/devices/socket_file.h"
#include "dataplane/xdp/rules.h"

static bool is_kernel_device(const char *text)
{
    return device_is(text, "net_af_");
}

uint32_t device_frame_room(const char *text, uint32_t mtu)
{
    return pool_frame_room(is_kernel_device(text) ? kernel_device_frame_bytes(text, mtu)
                                                  : mtu + FRAME_OVER_MTU + RTE_ETHER_CRC_LEN);
}

static bool find_ethdev(const char *name, uint16_t *id)
{
    if (rte_eth_dev_get_port_by_name(name, id) == 0)
        return true;
    /* Some drivers give their ports names of their own. */
    struct rte_eth_dev_info info;
    RTE_ETH_FOREACH_DEV (*id)
        if (rte_eth_dev_info_get(*id, &info) == 0 && strcmp(rte_dev_name(info.device), name) == 0)
            return true;
    return false;
}

static bool explain_absence(const char *text, const char *name, struct error *error)
{
    if (device_is_pci(text))
        return fail(error,
                    "DPDK could not take %s; check that its driver is installed (librte-net-*), "
                    "that the IOMMU is on, that this user may open /dev/vfio and lock memory, and "
                    "that no other process has it",
                    name);
    if (if_nametoindex(name))
        return fail(error,
                    "%s is a kernel interface; write device = xdp:%s or net_af_packet0,iface=%s",
                    name, name, name);
    if (geteuid() != 0 && (is_kernel_device(text) || device_is(text, "net_tap")))
        return fail(error,
                    "DPDK could not create %s; check its arguments, and run as root or with the "
                    "capabilities that the packaged service has",
                    name);
    return fail(error,
                "DPDK could not create %s; check its arguments, and that its driver is installed "
                "(librte-net-*)",
                text);
}

static bool joins_programs(const char *driver)
{
    return is_spelt("|net_memif|net_vhost|net_virtio_user|net_null|net_pcap|net_ring|", driver);
}

static bool create(struct device *device, const char *text)
{
    char *path AUTO_FREE = device_server_socket(text);
    if (path)
        socket_file_reclaim(path);
    ring_sockets_collect(&device->sockets);
    const bool created = device_is_pci(text) || rte_dev_probe(text) == 0;
    ring_sockets_collect(NULL);
    return created;
}

bool device_probe(struct device *device, const char *text, const struct device_settings *settings,
                  struct error *error)
{
    *device = (struct device){.max_frame = UINT32_MAX, .max_rx_frame = UINT32_MAX};
    char *complete AUTO_FREE = is_kernel_device(text)
                                   ? kernel_device_describe(device, text, settings, error)
                                   : must_format("%s", text);
    if (!complete)
        return false;
    char *name AUTO_FREE = device_name(text);
    if (!create(device, complete) || !find_ethdev(name, &device->id))
        return explain_absence(text, name, error);
    device->probed = true;
    if (rte_eth_dev_info_get(device->id, &device->info) != 0)
        return fail(error, "%s does not describe itself", name);
    device->has_wire = !joins_programs(device->info.driver_name);
    return true;
}

static struct rte_eth_conf choose_features(const struct device *device,
                                           const struct device_settings *settings)
{
    const struct rte_eth_dev_info *info = &device->info;
    struct rte_eth_conf conf = {0};
    /* A kernel interface is told directly, since the AF_PACKET driver takes none above 1500. */
    if (device->has_wire && !device->netdev.found.index)
        conf.rxmode.mtu = settings->mtu;
    conf.intr_conf.rmv = !!(*info->dev_flags & RTE_ETH_DEV_INTR_RMV);
    /* An mbuf holds a whole frame, but some NICs fill only part of so large a buffer. */
    if (settings->mtu > RTE_ETHER_MTU)
        conf.rxmode.offloads = info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER;
    if (settings->one_pool)
        conf.txmode.offloads = info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
    /* Without RSS, as on memif and vhost, the peer chooses the queue. */
    const uint64_t hash =
        info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP);
    if (settings->rx_queues > 1 && hash) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = hash;
    }
    return conf;
}

static bool set_mtu(struct device *device, uint32_t mtu, struct error *error)
{
    /* Most drivers took it with the rest of the set-up, and some have no such call. */
    const int result = mtu && device->has_wire ? rte_eth_dev_set_mtu(device->id, (uint16_t)mtu) : 0;
    if (result != 0 && result != -ENOTSUP)
        return fail(error, "the device refuses mtu = %u (%s)", mtu, rte_strerror(-result));
    if (mtu || device->has_wire)
        device->max_frame = (mtu ? mtu : RTE_ETHER_MTU) + FRAME_OVER_MTU;
    return true;
}

/* Several drivers round a ring up to a power of 2 without saying so, and two fill a second one. */
static void count_ring_mbufs(struct device *device, const struct rte_eth_conf *conf)
{
    const char *driver = device->info.driver_name;
    const bool scatters = conf->rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCATTER;
    const uint32_t rings = device_is(driver, "net_bnxt") && scatters ? 5
                           : device_is(driver, "net_vmxnet3")        ? 2
                                                                     : 1;
    device->rx_mbufs = rings * rte_align32pow2(device->rx_ring);
    device->tx_mbufs = rte_align32pow2(device->tx_ring);
}

bool device_configure(struct device *device, const struct device_settings *settings,
                      struct error *error)
{
    const struct rte_eth_dev_info *info = &device->info;
    if (settings->rx_queues > info->max_rx_queues)
        return fail(error, "rx-queues is %u, but the device has only %u", settings->rx_queues,
                    info->max_rx_queues);
    /* Only the first TX queue is used, but several drivers have their queues in pairs. */
    device->rx_queues = settings->rx_queues;
    device->tx_queues = RTE_MIN(settings->rx_queues, info->max_tx_queues);
    const struct rte_eth_conf conf = choose_features(device, settings);
    int result = rte_eth_dev_configure(device->id, device->rx_queues, device->tx_queues, &conf);
    if (result != 0)
        return fail(error, "the device refuses its set-up (%s); check mtu and rx-queues",
                    rte_strerror(-result));
    device->rx_ring = settings->rx_ring;
    device->tx_ring = settings->tx_ring;
    result = rte_eth_dev_adjust_nb_rx_tx_desc(device->id, &device->rx_ring, &device->tx_ring);
    if (result != 0)
        return fail(error, "the device refuses its rings (%s)", rte_strerror(-result));
    count_ring_mbufs(device, &conf);
    return device->netdev.found.index ? kernel_device_prepare(device, settings, error)
                                      : set_mtu(device, settings->mtu, error);
}

static bool set_up_queues(struct device *device, struct rte_mempool *pool, struct error *error)
{
    const int node = rte_eal_has_hugepages() ? rte_eth_dev_socket_id(device->id) : SOCKET_ID_ANY;
    for (uint16_t queue = 0; queue < device->rx_queues; queue++) {
        ring_sockets_collect(&device->sockets);
        const int result =
            rte_eth_rx_queue_setup(device->id, queue, device->rx_ring, node, NULL, pool);
        ring_sockets_collect(NULL);
        if (result != 0 && device->sockets.is_xdp)
            return kernel_device_explain_xdp(device, pool, error);
        if (result != 0)
            return fail(error, "the device refuses an RX ring of %u (%s); check rx-ring and mtu",
                        device->rx_ring, rte_strerror(-result));
    }
    for (uint16_t queue = 0; queue < device->tx_queues; queue++) {
        const int result = rte_eth_tx_queue_setup(device->id, queue, device->tx_ring, node, NULL);
        if (result != 0)
            return fail(error, "the device refuses a TX ring of %u (%s); set another tx-ring",
                        device->tx_ring, rte_strerror(-result));
    }
    return true;
}

static void warn_of_mode(const struct device_settings *settings, const char *mode, int result,
                         const char *missing)
{
    if (result == 0 || !settings->warn)
        return;
    char *text AUTO_FREE =
        must_format("the device refuses %s mode (%s), so %s may not arrive; if it is a virtual "
                    "function, run `ip link set PF vf N trust on spoofchk off` on the host",
                    mode, rte_strerror(abs(result)), missing);
    settings->warn(settings->context, text);
}

static bool make_promiscuous(const struct device *device, const struct device_settings *settings,
                             struct error *error)
{
    const int result = rte_eth_promiscuous_enable(device->id);
    if (result != 0 && result != -ENOTSUP)
        return fail(
            error,
            "the device refuses promiscuous mode (%s); if it is a virtual function, run "
            "`ip link set PF vf N trust on spoofchk off` on the host, or set promiscuous = off",
            rte_strerror(abs(result)));
    warn_of_mode(settings, "promiscuous", result, "frames for other hosts");
    /* On iavf, unlike in the kernel, promiscuous mode is for unicast alone. */
    if (!device->netdev.found.index)
        warn_of_mode(settings, "all-multicast", rte_eth_allmulticast_enable(device->id),
                     "IPv6 neighbour discovery and OSPF");
    return true;
}

bool device_start(struct device *device, const struct device_settings *settings,
                  struct rte_mempool *pool, struct error *error)
{
    if (!set_up_queues(device, pool, error))
        return false;
    const int result = rte_eth_dev_start(device->id);
    if (result != 0)
        return fail(error, "the device does not start (%s)%s", rte_strerror(abs(result)),
                    device->has_wire ? "" : "; if it is a client, start its server first");
    device->started = true;
    return !settings->promiscuous || !device->has_wire || make_promiscuous(device, settings, error);
}

bool device_open(struct device *device, const char *text, const struct device_settings *settings,
                 struct rte_mempool *pool, struct error *error)
{
    struct device_settings with_room = *settings;
    with_room.frame_room = rte_pktmbuf_data_room_size(pool) - RTE_PKTMBUF_HEADROOM;
    return device_probe(device, text, &with_room, error) &&
           device_configure(device, settings, error) && device_start(device, settings, pool, error);
}

uint32_t device_close(struct device *device)
{
    const uint32_t kept = device->sockets.is_xdp ? device->sockets.count * XDP_FILL_MBUFS : 0;
    /* AF_XDP frees sent mbufs only when it is asked to send. */
    struct rte_mbuf *none[1];
    if (device->started && device->sockets.is_xdp)
        rte_eth_tx_burst(device->id, 0, none, 0);
    if (device->started)
        rte_eth_dev_stop(device->id);
    if (device->probed)
        rte_eth_dev_close(device->id);
    if (device->is_held_down && device->netdev.found.index)
        netdev_set_flag(&device->netdev, IFF_UP, true);
    netdev_restore(&device->netdev);
    *device = (struct device){0};
    return kept;
}
