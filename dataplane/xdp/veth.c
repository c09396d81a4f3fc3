#include "dataplane/xdp/veth.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/if_link.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "dataplane/xdp/netlink.h"

enum { ABSENT = -1 };

static int32_t link_number(uint32_t index, uint16_t attribute)
{
    int32_t number = ABSENT;
    netlink_link_attribute(index, attribute, &number, sizeof number);
    return number;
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
        if (netns >= 0 && netlink_netns_id(netns) == id) {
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
    const int32_t id = link_number(index, IFLA_LINK_NETNSID);
    peer->handle =
        id == ABSENT ? socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) : socket_in_netns(id, peer);
    if (peer->handle < 0)
        return false;
    struct ifreq request = {.ifr_ifindex = link_number(index, IFLA_LINK)};
    if (ioctl(peer->handle, SIOCGIFNAME, &request) != 0) {
        close(peer->handle);
        return false;
    }
    memcpy(peer->name, request.ifr_name, sizeof peer->name);
    return true;
}
