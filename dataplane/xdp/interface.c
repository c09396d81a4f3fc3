#include "dataplane/xdp/interface.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "dataplane/base/util.h"
#include "dataplane/xdp/veth.h"

/* `handle` is any socket in the interface's network namespace. */
static bool ask(int handle, const char *name, unsigned long question, struct ifreq *request)
{
    snprintf(request->ifr_name, sizeof request->ifr_name, "%s", name);
    return ioctl(handle, question, request) == 0;
}

static bool ask_ethtool(int handle, const char *name, void *command)
{
    struct ifreq request = {.ifr_data = command};
    return ask(handle, name, SIOCETHTOOL, &request);
}

static uint32_t ethtool_value(int handle, const char *name, uint32_t command)
{
    struct ethtool_value value = {.cmd = command};
    return ask_ethtool(handle, name, &value) ? value.data : 0;
}

bool interface_ask(const struct interface *interface, unsigned long question, struct ifreq *request)
{
    const int handle = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (handle < 0)
        return false;
    const bool answered = ask(handle, interface->name, question, request);
    close(handle);
    return answered;
}

static bool describe(int handle, struct interface *interface, struct error *error)
{
    const char *name = interface->name;
    struct ifreq request = {0};
    interface->is_ethernet =
        ask(handle, name, SIOCGIFHWADDR, &request) && request.ifr_hwaddr.sa_family == ARPHRD_ETHER;
    memcpy(interface->mac, request.ifr_hwaddr.sa_data, sizeof interface->mac);
    if (!ask(handle, name, SIOCGIFFLAGS, &request))
        return fail(error, "cannot ask about %s: %s", name, strerror(errno));
    interface->is_up = request.ifr_flags & IFF_UP;
    interface->is_promiscuous = request.ifr_flags & IFF_PROMISC;
    interface->mtu = ask(handle, name, SIOCGIFMTU, &request) ? (uint32_t)request.ifr_mtu : 0;

    struct ethtool_drvinfo driver = {.cmd = ETHTOOL_GDRVINFO};
    if (ask_ethtool(handle, name, &driver))
        snprintf(interface->driver, sizeof interface->driver, "%s", driver.driver);
    interface->is_veth = strcmp(interface->driver, "veth") == 0;

    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    if (ask_ethtool(handle, name, &channels))
        interface->rx_queues = channels.rx_count + channels.combined_count;
    interface->has_combined = channels.combined_count > 0;
    if (interface->rx_queues == 0)
        interface->rx_queues = 1;
    return true;
}

bool interface_find(const char *name, struct interface *interface, struct error *error)
{
    *interface = (struct interface){.index = strlen(name) < IF_NAMESIZE ? if_nametoindex(name) : 0};
    if (interface->index == 0)
        return fail(error, "there is no interface \"%s\"; `ip link` lists them", name);
    snprintf(interface->name, sizeof interface->name, "%s", name);

    const int handle = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (handle < 0)
        return fail(error, "cannot ask about %s: %s", name, strerror(errno));
    const bool described = describe(handle, interface, error);
    close(handle);
    return described;
}

/*
 * A veth offers to finish checksums and to cut up large TCP segments, and then does neither: it
 * hands the kernel a note, which does not come through our socket. NULL if all is well.
 */
static char *veth_warning(const struct interface *interface)
{
    struct veth_peer peer;
    if (!veth_peer_open(interface->index, &peer))
        return must_format("%s is a veth whose peer is out of sight; if ping crosses but TCP does "
                           "not, run `ethtool -K PEER tx off` at the other end",
                           interface->name);
    const bool offloads = ethtool_value(peer.handle, peer.name, ETHTOOL_GTXCSUM);
    close(peer.handle);
    if (!offloads)
        return NULL;
    return must_format("%s, the peer of %s, leaves checksums unfinished, so TCP and UDP will not "
                       "cross; run `%s%s%sethtool -K %s tx off`",
                       peer.name, interface->name, *peer.netns ? "ip netns exec " : "", peer.netns,
                       *peer.netns ? " " : "", peer.name);
}

/* The kernel keeps a stripped tag beside the frame. The AF_PACKET driver puts it back. */
static char *nic_warning(const struct interface *interface, bool is_xdp)
{
    struct ethtool_value flags = {.cmd = ETHTOOL_GFLAGS};
    if (!is_xdp ||
        !interface_ask(interface, SIOCETHTOOL, &(struct ifreq){.ifr_data = (void *)&flags}) ||
        !(flags.data & ETH_FLAG_RXVLAN))
        return NULL;
    return must_format("%s strips VLAN tags before XDP sees them, so tagged frames will leave "
                       "untagged; run `ethtool -K %s rxvlan off`",
                       interface->name, interface->name);
}

void interface_warnings(const struct interface *interface, bool is_xdp,
                        void (*warn)(void *context, const char *text), void *context)
{
    if (!interface->is_up) {
        char *down AUTO_FREE =
            must_format("%s is down; run `ip link set %s up`", interface->name, interface->name);
        warn(context, down);
    }
    char *offload AUTO_FREE =
        interface->is_veth ? veth_warning(interface) : nic_warning(interface, is_xdp);
    if (offload)
        warn(context, offload);
}
