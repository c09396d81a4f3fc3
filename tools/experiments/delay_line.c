/* Joins two interfaces as a long cable would: each way takes half of a round trip. */
#include <arpa/inet.h>
#include <err.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <sys/prctl.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

enum { MOST_FRAMES = 1 << 15, SOCKET_BYTES = 16 << 20 };

/* Both ways take as long, so one queue keeps every frame in order of leaving. */
static struct frame {
    uint64_t leaves;
    int way_out;
    size_t length;
    uint8_t bytes[2048];
} frames[MOST_FRAMES];
static uint32_t oldest, held;

static struct pollfd open_end(const char *name)
{
    const struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                        .sll_protocol = htons(ETH_P_ALL),
                                        .sll_ifindex = (int)if_nametoindex(name)};
    const int end = address.sll_ifindex ? socket(AF_PACKET, SOCK_RAW, 0) : -1;
    if (end < 0 || setsockopt(end, SOL_PACKET, PACKET_IGNORE_OUTGOING, &(int){1}, sizeof(int)) ||
        setsockopt(end, SOL_SOCKET, SO_RCVBUFFORCE, &(int){SOCKET_BYTES}, sizeof(int)) ||
        bind(end, (const struct sockaddr *)&address, sizeof address))
        err(3, "%s", name);
    return (struct pollfd){.fd = end, .events = POLLIN};
}

static void take_frame(int way_in, int way_out, uint64_t leaves)
{
    if (held == MOST_FRAMES)
        errx(3, "over %d frames are on their way; lower the rate or the round trip", MOST_FRAMES);
    struct frame *frame = &frames[(oldest + held) % MOST_FRAMES];
    const ssize_t length = recv(way_in, frame->bytes, sizeof frame->bytes, MSG_DONTWAIT);
    frame->leaves = leaves;
    frame->way_out = way_out;
    frame->length = (size_t)length;
    held += length > 0;
}

int main(int count, char **arguments)
{
    struct error error;
    double round_trip = 0;
    if (count != 4)
        errx(2, "usage: delay-line INTERFACE INTERFACE ROUND-TRIP");
    if (!parse_seconds(arguments[3], &round_trip, &error))
        errx(2, "%s", error.text);
    struct pollfd ends[2] = {open_end(arguments[1]), open_end(arguments[2])};
    prctl(PR_SET_TIMERSLACK, 1);
    for (;;) {
        const uint64_t now = monotonic_ns();
        for (uint32_t side = 0; side < 2; side++)
            if (ends[side].revents)
                take_frame(ends[side].fd, ends[!side].fd, now + (uint64_t)(round_trip * 1e9 / 2));
        for (; held && frames[oldest].leaves <= now; held--, oldest = (oldest + 1) % MOST_FRAMES)
            send(frames[oldest].way_out, frames[oldest].bytes, frames[oldest].length, 0);
        const uint64_t left = frames[oldest].leaves - now;
        const struct timespec pause = {(time_t)(left / NS_PER_SECOND),
                                       (long)(left % NS_PER_SECOND)};
        ppoll(ends, 2, held ? &pause : NULL, NULL);
    }
}
