#include "dataplane/devices/device.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_dev.h>

#include "dataplane/base/util.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/devices/socket_file.h"

enum { BITS_PER_MEGABIT = 1000000 };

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
    if (geteuid() != 0 && (device_is(text, "net_af_") || device_is(text, "net_tap")))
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
    static const char *const drivers[] = {"net_memif", "net_vhost", "net_virtio_user",
                                          "net_null",  "net_pcap",  "net_ring"};
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (strcmp(driver, drivers[i]) == 0)
            return true;
    return false;
}

bool device_probe(struct device *device, const char *text, struct error *error)
{
    *device = (struct device){0};
    char *name AUTO_FREE = device_name(text);
    char *path AUTO_FREE = device_server_socket(text);
    if (path)
        socket_file_reclaim(path);
    const bool created = device_is_pci(text) || rte_dev_probe(text) == 0;
    if (!created || !find_ethdev(name, &device->id))
        return explain_absence(text, name, error);
    device->probed = true;
    if (rte_eth_dev_info_get(device->id, &device->info) != 0)
        return fail(error, "%s does not describe itself", name);
    device->has_wire = !joins_programs(device->info.driver_name);
    char *interface AUTO_FREE = device_argument(text, "iface");
    if (interface && device_is(text, "net_af_"))
        snprintf(device->interface, sizeof(device->interface), "%s", interface);
    return true;
}

static bool ask_kernel(const struct device *device, unsigned long question, struct ifreq *request)
{
    const int fd = device->interface[0] ? socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;
    if (fd < 0)
        return false;
    memcpy(request->ifr_name, device->interface, IF_NAMESIZE);
    const bool answered = ioctl(fd, question, request) == 0;
    close(fd);
    return answered;
}

static struct rte_eth_conf choose_features(const struct device *device,
                                           const struct device_settings *settings)
{
    const struct rte_eth_dev_info *info = &device->info;
    struct rte_eth_conf conf = {0};
    if (device->has_wire)
        conf.rxmode.mtu = settings->mtu;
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
    struct ifreq request = {0};
    if (mtu && device->has_wire) {
        /* Most drivers took it with the rest of the set-up, and some have no such call. */
        const int result = rte_eth_dev_set_mtu(device->id, (uint16_t)mtu);
        if (result != 0 && result != -ENOTSUP)
            return fail(error, "the device refuses mtu = %u (%s)%s", mtu, rte_strerror(-result),
                        device_is(device->info.driver_name, "net_af_packet")
                            ? "; raise its framesz and blocksz arguments"
                            : "");
    } else if (!mtu && device->has_wire) {
        mtu = ask_kernel(device, SIOCGIFMTU, &request) ? (uint32_t)request.ifr_mtu : RTE_ETHER_MTU;
    }
    device->max_frame = mtu ? mtu + FRAME_OVER_MTU : UINT32_MAX;
    return true;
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
    return set_mtu(device, settings->mtu, error);
}

static bool set_up_queues(const struct device *device, struct rte_mempool *pool,
                          struct error *error)
{
    const int node = rte_eal_has_hugepages() ? rte_eth_dev_socket_id(device->id) : SOCKET_ID_ANY;
    for (uint16_t queue = 0; queue < device->rx_queues; queue++) {
        const int result =
            rte_eth_rx_queue_setup(device->id, queue, device->rx_ring, node, NULL, pool);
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

/* A kernel interface outlives us, so device_close must know whether the change was ours. */
static bool make_promiscuous(struct device *device, struct error *error)
{
    struct ifreq request = {0};
    if (ask_kernel(device, SIOCGIFFLAGS, &request) && (request.ifr_flags & IFF_PROMISC))
        return true;
    const int result = rte_eth_promiscuous_enable(device->id);
    device->made_promiscuous = result == 0;
    return result == 0 || result == -ENOTSUP ||
           fail(error,
                "the device refuses promiscuous mode (%s); if it is a virtual function, trust it "
                "on the host, or set promiscuous = off",
                rte_strerror(-result));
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
    return !settings->promiscuous || !device->has_wire || make_promiscuous(device, error);
}

bool device_open(struct device *device, const char *text, const struct device_settings *settings,
                 struct rte_mempool *pool, struct error *error)
{
    return device_probe(device, text, error) && device_configure(device, settings, error) &&
           device_start(device, settings, pool, error);
}

/* The AF_PACKET and AF_XDP drivers always claim 10 Gbit/s and up; the kernel knows better. */
static void correct_by_kernel(const struct device *device, struct link_state *state)
{
    struct ifreq request = {0};
    state->up &= ask_kernel(device, SIOCGIFFLAGS, &request) && (request.ifr_flags & IFF_RUNNING);
    struct ethtool_cmd command = {.cmd = ETHTOOL_GSET};
    request.ifr_data = (void *)&command;
    const uint32_t speed =
        ask_kernel(device, SIOCETHTOOL, &request) ? ethtool_cmd_speed(&command) : 0;
    state->speed_bps = speed == (uint32_t)SPEED_UNKNOWN ? 0 : (uint64_t)speed * BITS_PER_MEGABIT;
}

struct link_state device_link(const struct device *device)
{
    struct rte_eth_link link = {0};
    if (rte_eth_link_get_nowait(device->id, &link) != 0)
        return (struct link_state){.up = true};
    struct link_state state = {.up = link.link_status == RTE_ETH_LINK_UP};
    if (link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
        state.speed_bps = (uint64_t)link.link_speed * BITS_PER_MEGABIT;
    if (device->interface[0])
        correct_by_kernel(device, &state);
    return state;
}

void device_close(struct device *device)
{
    if (device->made_promiscuous)
        rte_eth_promiscuous_disable(device->id);
    if (device->started)
        rte_eth_dev_stop(device->id);
    if (device->probed)
        rte_eth_dev_close(device->id);
    device->made_promiscuous = device->started = device->probed = false;
}
