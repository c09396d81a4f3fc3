#include "dataplane/devices/netdev.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <string.h>

#include "dataplane/base/util.h"

static const struct {
    const char *feature, *word, *name; /* for the kernel, for ethtool, and for people */
} merging[] = {
    {"rx-gro-hw", "rx-gro-hw", "hardware GRO"},
    {"rx-lro", "lro", "LRO"},
    {"rx-gro", "gro", "GRO"},
};

static bool ask_ethtool(const struct netdev *netdev, void *command)
{
    return interface_ask(&netdev->found, SIOCETHTOOL, &(struct ifreq){.ifr_data = command});
}

bool netdev_set_mtu(struct netdev *netdev, uint32_t mtu, struct error *error)
{
    if (mtu == 0 || mtu == netdev->mtu)
        return true;
    if (!interface_ask(&netdev->found, SIOCSIFMTU, &(struct ifreq){.ifr_mtu = (int)mtu}))
        return fail(error, "%s refuses mtu = %u (%s); `ip -d link show %s` gives its maxmtu",
                    netdev->found.name, mtu, strerror(errno), netdev->found.name);
    netdev->mtu = mtu;
    return true;
}

/* The kernel numbers its features anew in each release, and has names for them. -1 if absent. */
static int32_t find_feature(const struct netdev *netdev, const char *name, uint32_t *words)
{
    struct ethtool_sset_info *sets AUTO_FREE = must_allocate(1, sizeof(*sets) + sizeof(uint32_t));
    *sets = (struct ethtool_sset_info){ETHTOOL_GSSET_INFO, .sset_mask = 1 << ETH_SS_FEATURES};
    if (!ask_ethtool(netdev, sets))
        return -1;
    const uint32_t count = sets->data[0];
    *words = (count + 31) / 32;
    struct ethtool_gstrings *names AUTO_FREE =
        must_allocate(1, sizeof(*names) + (size_t)count * ETH_GSTRING_LEN);
    *names = (struct ethtool_gstrings){ETHTOOL_GSTRINGS, ETH_SS_FEATURES, count};
    if (!ask_ethtool(netdev, names))
        return -1;
    for (size_t i = 0; i < count; i++)
        if (strncmp((const char *)names->data + i * ETH_GSTRING_LEN, name, ETH_GSTRING_LEN) == 0)
            return (int32_t)i;
    return -1;
}

static bool has_feature(const struct netdev *netdev, const char *name)
{
    uint32_t words;
    const int32_t bit = find_feature(netdev, name, &words);
    if (bit < 0)
        return false;
    struct ethtool_gfeatures *state AUTO_FREE =
        must_allocate(1, sizeof(*state) + words * sizeof(state->features[0]));
    *state = (struct ethtool_gfeatures){ETHTOOL_GFEATURES, words};
    return ask_ethtool(netdev, state) && state->features[bit / 32].active >> bit % 32 & 1;
}

static void wish_feature(const struct netdev *netdev, const char *name, bool on)
{
    uint32_t words;
    const int32_t bit = find_feature(netdev, name, &words);
    if (bit < 0)
        return;
    struct ethtool_sfeatures *wish AUTO_FREE =
        must_allocate(1, sizeof(*wish) + words * sizeof(wish->features[0]));
    *wish = (struct ethtool_sfeatures){ETHTOOL_SFEATURES, words};
    wish->features[bit / 32].valid = 1U << bit % 32;
    wish->features[bit / 32].requested = (uint32_t)on << bit % 32;
    ask_ethtool(netdev, wish);
}

void netdev_stop_merging(struct netdev *netdev, void (*warn)(void *context, const char *text),
                         void *context)
{
    const char *name = netdev->found.name;
    for (size_t i = 0; i < COUNT_OF(merging); i++) {
        if (!has_feature(netdev, merging[i].feature))
            continue;
        wish_feature(netdev, merging[i].feature, false);
        const bool stopped = !has_feature(netdev, merging[i].feature);
        netdev->merging_stopped |= (uint32_t)stopped << i;
        char *text AUTO_FREE = must_format(
            "%s on %s merges TCP frames into ones too long to forward, %s `ethtool -K %s %s off`",
            merging[i].name, name,
            stopped ? "so it is off while Weir runs; to keep it off, run"
                    : "and Weir cannot turn it off; TCP will crawl until you run",
            name, merging[i].word);
        warn(context, text);
    }
}

int netdev_set_flag(const struct netdev *netdev, uint16_t flag, bool on)
{
    struct ifreq request = {0};
    if (!interface_ask(&netdev->found, SIOCGIFFLAGS, &request))
        return -errno;
    request.ifr_flags = (short)(on ? request.ifr_flags | flag : request.ifr_flags & ~flag);
    return interface_ask(&netdev->found, SIOCSIFFLAGS, &request) ? 0 : -errno;
}

bool netdev_is_running(const struct netdev *netdev)
{
    struct ifreq request = {0};
    return interface_ask(&netdev->found, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

/* One that has taken the name since is another, to which our sockets are not bound. */
bool netdev_is_gone(const struct netdev *netdev)
{
    struct ifreq request = {0};
    return interface_ask(&netdev->found, SIOCGIFINDEX, &request)
               ? request.ifr_ifindex != (int)netdev->found.index
               : errno == ENODEV;
}

uint32_t netdev_megabits(const struct netdev *netdev)
{
    struct ethtool_cmd command = {.cmd = ETHTOOL_GSET};
    const uint32_t speed = ask_ethtool(netdev, &command) ? ethtool_cmd_speed(&command) : 0;
    return speed == (uint32_t)SPEED_UNKNOWN ? 0 : speed;
}

/*
 * Some drivers count a full ring as rx_dropped. Others count the XDP program's drops there, and
 * beside AF_PACKET the kernel adds the frames that it has no use for itself.
 */
uint64_t netdev_missed(const struct netdev *netdev, const struct rtnl_link_stats64 *stats,
                       bool is_xdp)
{
    static const char *const drivers[] = {"i40e", "iavf", "ice", "mlx5_core"};
    uint64_t missed = stats->rx_missed_errors + stats->rx_fifo_errors;
    for (size_t i = 0; is_xdp && i < COUNT_OF(drivers); i++)
        if (strcmp(netdev->found.driver, drivers[i]) == 0)
            missed += stats->rx_dropped;
    return missed;
}

void netdev_restore(struct netdev *netdev)
{
    if (!netdev->found.index || netdev_is_gone(netdev))
        return;
    struct error ignored;
    netdev_set_mtu(netdev, netdev->found.mtu, &ignored);
    netdev_set_flag(netdev, IFF_PROMISC, netdev->found.is_promiscuous);
    FOR_EACH_BIT (i, netdev->merging_stopped)
        wish_feature(netdev, merging[i].feature, true);
}
