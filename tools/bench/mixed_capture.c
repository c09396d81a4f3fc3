/*
 * bench-capture CLASSES 64|imix [SUBSCRIBERS]: a pcap, on standard output, of mixed frames in
 * random order. Class c has DSCP 2c, and 2c + 1 when excess. Half are tagged, and a third are IPv6.
 * Subscriber n has the nth address of 198.18.0.0/15, and the nth /64 of 2001:db8::/32.
 */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/random.h"
#include "control/traffic/trace/pcap_writer.h"
#include "dataplane/base/util.h"
#include "tools/weirgen/frame_shape.h"

/* Too long a cycle for a branch predictor to learn, and short enough for the second-level cache. */
enum { FRAMES = 2048, FRAMES_FOR_SUBSCRIBERS = 131072, FLOWS_EACH = 4 };

static void address_to(struct flow *flow, uint32_t subscriber)
{
    const uint32_t ipv4[] = {htonl(0xc6120000 + subscriber)};
    const uint32_t ipv6[] = {htonl(0x20010db8), htonl(subscriber), 0, htonl(1)};
    memcpy(flow->destination, flow->is_ipv6 ? ipv6 : ipv4,
           flow->is_ipv6 ? sizeof ipv6 : sizeof ipv4);
}

int main(int argc, char *argv[])
{
    if (argc != 3 && argc != 4)
        return 2;
    const uint32_t classes = (uint32_t)strtoul(argv[1], NULL, 10);
    const bool imix = strcmp(argv[2], "imix") == 0;
    const uint32_t subscribers = argc == 4 ? (uint32_t)strtoul(argv[3], NULL, 10) : 0;
    struct random random = random_seeded(1);
    pcap_write_header(stdout);
    for (uint32_t i = 0; i < (subscribers ? FRAMES_FOR_SUBSCRIBERS : FRAMES); i++) {
        const uint32_t size = random_under(&random, 12);
        const uint32_t length = !imix || size < 7 ? 60 : size < 11 ? 590 : 1514;
        const uint32_t class = random_under(&random, classes), excess = !random_under(&random, 4);
        struct frame_shape shape = {
            .dscp = (uint8_t)(2 * class + excess), .vlan = 100, .flow.protocol = IPPROTO_UDP};
        shape.tagged = random_under(&random, 2);
        shape.flow.is_ipv6 = !random_under(&random, 3);
        if (subscribers) {
            address_to(&shape.flow, random_under(&random, subscribers));
            shape.flow.source_port = (uint16_t)random_under(&random, FLOWS_EACH);
        }
        uint8_t frame[1514];
        shape_write(&shape, frame, max32(length, shape_shortest(&shape)));
        /* Flows need an IPv6 frame's ports, which end at byte 62. */
        const uint32_t kept = subscribers ? max32(length, 64) : length;
        pcap_write_frame(stdout, i, frame, kept, kept);
    }
    return fflush(stdout) != 0;
}
