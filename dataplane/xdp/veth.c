#include "dataplane/xdp/veth.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { ABSENT = -1, REPLY_BYTES = 16384 };

/* One attribute of the routing socket's answer, which has `fixed` bytes ahead of its attributes. */
static int32_t route_query(const struct nlmsghdr *request, size_t fixed, uint16_t attribute)
{
    union {
        struct nlmsghdr header;
        char bytes[REPLY_BYTES];
    } reply;
    const int route = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (route < 0)
        return ABSENT;
    const ssize_t length =
        send(route, request, request->nlmsg_len, 0) < 0 ? -1 : recv(route, &reply, sizeof reply, 0);
    close(route);
    if (length < (ssize_t)NLMSG_SPACE(fixed) || reply.header.nlmsg_type == NLMSG_ERROR)
        return ABSENT;

    int left = (int)(length - NLMSG_SPACE(fixed));
    for (struct rtattr *at = (struct rtattr *)(reply.bytes + NLMSG_SPACE(fixed)); RTA_OK(at, left);
         at = RTA_NEXT(at, left))
        if (at->rta_type == attribute)
            return *(const int32_t *)RTA_DATA(at);
    return ABSENT;
}

static int32_t link_attribute(uint32_t index, uint16_t attribute)
{
    const struct {
        struct nlmsghdr header;
        struct ifinfomsg link;
    } request = {{sizeof request, RTM_GETLINK, NLM_F_REQUEST, 0, 0}, {.ifi_index = (int)index}};
    return route_query(&request.header, sizeof request.link, attribute);
}

/* The number by which our namespace knows another. */
static int32_t netns_id(int netns)
{
    const struct {
        struct nlmsghdr header;
        uint32_t family;
        struct rtattr attribute;
        int32_t netns;
    } request = {{sizeof request, RTM_GETNSID, NLM_F_REQUEST, 0, 0},
                 AF_UNSPEC,
                 {RTA_LENGTH(sizeof request.netns), NETNSA_FD},
                 netns};
    return route_query(&request.header, sizeof request.family, NETNSA_NSID);
}

/* Returns the namespace as an open file, and its name in `peer`. */
static int open_netns(int32_t id, struct veth_peer *peer)
{
    DIR *folder = opendir("/run/netns");
    if (!folder)
        return ABSENT;
    int found = ABSENT;
    for (const struct dirent *entry; found == ABSENT && (entry = readdir(folder));) {
        const int netns = openat(dirfd(folder), entry->d_name, O_RDONLY | O_CLOEXEC);
        if (netns >= 0 && netns_id(netns) == id) {
            snprintf(peer->netns, sizeof peer->netns, "%s", entry->d_name);
            found = netns;
        } else if (netns >= 0) {
            close(netns);
        }
    }
    closedir(folder);
    return found;
}

struct visit {
    int netns, handle;
};

static void *visit_netns(void *argument)
{
    struct visit *visit = argument;
    if (setns(visit->netns, CLONE_NEWNET) == 0)
        visit->handle = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return NULL;
}

/* A thread of its own makes the socket, so that the forwarder itself never changes namespace. */
static int socket_in_netns(int32_t id, struct veth_peer *peer)
{
    struct visit visit = {open_netns(id, peer), ABSENT};
    if (visit.netns == ABSENT)
        return ABSENT;
    pthread_t visitor;
    if (pthread_create(&visitor, NULL, visit_netns, &visit) == 0)
        pthread_join(visitor, NULL);
    close(visit.netns);
    return visit.handle;
}

bool veth_peer_open(uint32_t index, struct veth_peer *peer)
{
    memset(peer, 0, sizeof *peer);
    const int32_t id = link_attribute(index, IFLA_LINK_NETNSID);
    peer->handle =
        id == ABSENT ? socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) : socket_in_netns(id, peer);
    if (peer->handle < 0)
        return false;
    struct ifreq request = {.ifr_ifindex = link_attribute(index, IFLA_LINK)};
    if (ioctl(peer->handle, SIOCGIFNAME, &request) != 0) {
        close(peer->handle);
        return false;
    }
    memcpy(peer->name, request.ifr_name, sizeof peer->name);
    return true;
}
