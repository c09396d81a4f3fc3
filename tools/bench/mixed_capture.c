/*
 * bench-capture CLASSES 64|imix: a pcap, on standard output, of mixed frames in random order.
 * Class c has DSCP 2c, and 2c + 1 when excess. Half are tagged, and a third are IPv6.
 */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/random.h"
#include "control/traffic/trace/pcap_writer.h"
#include "dataplane/base/util.h"
#include "tools/weirgen/frame_shape.h"

/* Too long a cycle for a branch predictor to learn, and short enough for the second-level cache. */
enum { FRAMES = 2048 };

int main(int argc, char *argv[])
{
    if (argc != 3)
        return 2;
    const uint32_t classes = (uint32_t)strtoul(argv[1], NULL, 10);
    const bool imix = strcmp(argv[2], "imix") == 0;
    struct random random = random_seeded(1);
    pcap_write_header(stdout);
    for (uint32_t i = 0; i < FRAMES; i++) {
        const uint32_t size = random_under(&random, 12);
        const uint32_t length = !imix || size < 7 ? 60 : size < 11 ? 590 : 1514;
        const uint32_t class = random_under(&random, classes), excess = !random_under(&random, 4);
        struct frame_shape shape = {
            .dscp = (uint8_t)(2 * class + excess), .vlan = 100, .flow.protocol = IPPROTO_UDP};
        shape.tagged = random_under(&random, 2);
        shape.flow.is_ipv6 = !random_under(&random, 3);
        uint8_t frame[1514];
        shape_write(&shape, frame, max32(length, shape_shortest(&shape)));
        pcap_write_frame(stdout, i, frame, length, length);
    }
    return fflush(stdout) != 0;
}
