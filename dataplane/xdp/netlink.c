#include "dataplane/xdp/netlink.h"

#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { REPLY_BYTES = 16384 };

/* One attribute of the answer, which has `fixed` bytes ahead of its attributes. */
static bool query(const struct nlmsghdr *request, size_t fixed, uint16_t attribute, void *value,
                  size_t size)
{
    union {
        struct nlmsghdr header;
        char bytes[REPLY_BYTES];
    } reply;
    const int route = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (route < 0)
        return false;
    const ssize_t length =
        send(route, request, request->nlmsg_len, 0) < 0 ? -1 : recv(route, &reply, sizeof reply, 0);
    close(route);
    if (length < (ssize_t)NLMSG_SPACE(fixed) || reply.header.nlmsg_type == NLMSG_ERROR)
        return false;

    int left = (int)(length - NLMSG_SPACE(fixed));
    for (struct rtattr *at = (struct rtattr *)(reply.bytes + NLMSG_SPACE(fixed)); RTA_OK(at, left);
         at = RTA_NEXT(at, left)) {
        if (at->rta_type == attribute) {
            memcpy(value, RTA_DATA(at), size < RTA_PAYLOAD(at) ? size : RTA_PAYLOAD(at));
            return true;
        }
    }
    return false;
}

bool netlink_link_attribute(uint32_t index, uint16_t attribute, void *value, size_t size)
{
    const struct {
        struct nlmsghdr header;
        struct ifinfomsg link;
    } request = {{sizeof request, RTM_GETLINK, NLM_F_REQUEST, 0, 0}, {.ifi_index = (int)index}};
    return query(&request.header, sizeof request.link, attribute, value, size);
}

int32_t netlink_netns_id(int netns)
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
    int32_t id = -1;
    query(&request.header, sizeof request.family, NETNSA_NSID, &id, sizeof id);
    return id;
}
