#include "dataplane/devices/ring_sockets.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/if_xdp.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Thread_local struct ring_sockets *collecting;

void ring_sockets_collect(struct ring_sockets *sockets)
{
    collecting = sockets && sockets->interface ? sockets : NULL;
}

static void add(struct ring_sockets *sockets, int fd)
{
    if (sockets->count < MAX_RING_SOCKETS)
        sockets->fds[sockets->count++] = fd;
}

/* The driver binds only once the ring exists, which by then holds other interfaces' frames. */
static int bind_to(int fd, uint32_t interface)
{
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = (int)interface};
    return bind(fd, (const struct sockaddr *)&address, sizeof(address));
}

/* Takes the place of the C library's, in DPDK's drivers too. */
int setsockopt(int fd, int level, int option, const void *value, socklen_t size)
{
    uint32_t fanout;
    if (collecting && level == SOL_XDP && option == XDP_RX_RING) {
        add(collecting, fd);
    } else if (collecting && level == SOL_PACKET && option == PACKET_RX_RING) {
        if (bind_to(fd, collecting->interface) != 0)
            return -1;
        add(collecting, fd);
    } else if (collecting && level == SOL_PACKET && option == PACKET_FANOUT &&
               size == sizeof(fanout)) {
        /* The driver would have IPv4 fragments joined, into packets too long to send on. */
        fanout = *(const uint32_t *)value & ~((uint32_t)PACKET_FANOUT_FLAG_DEFRAG << 16);
        value = &fanout;
    }
    return (int)syscall(SYS_setsockopt, fd, level, option, value, size);
}

/* AF_XDP gives totals; AF_PACKET starts again from 0 with each reading. */
static void read_loss(int fd, bool is_xdp, uint64_t *lost)
{
    union {
        struct xdp_statistics xdp;
        struct tpacket_stats packet;
    } stats = {0};
    socklen_t size = sizeof(stats);
    if (is_xdp && getsockopt(fd, SOL_XDP, XDP_STATISTICS, &stats, &size) == 0)
        *lost = stats.xdp.rx_dropped + stats.xdp.rx_ring_full;
    if (!is_xdp && getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size) == 0)
        *lost += stats.packet.tp_drops;
}

uint64_t ring_sockets_lost(struct ring_sockets *sockets)
{
    uint64_t lost = 0;
    for (uint32_t i = 0; i < sockets->count; i++) {
        read_loss(sockets->fds[i], sockets->is_xdp, &sockets->lost[i]);
        lost += sockets->lost[i];
    }
    return lost;
}
