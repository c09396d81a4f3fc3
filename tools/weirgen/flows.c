#include "tools/weirgen/flows.h"

#include <netinet/in.h>

enum { FIRST_FREE_PORT = 1024, FREE_PORTS = 65536 - FIRST_FREE_PORT };

/* Within the last 16 bits, so that a benchmark address stays one. */
static void step_address(uint8_t address[16], bool is_ipv6, uint32_t steps)
{
    uint8_t *last = address + (is_ipv6 ? 14 : 2);
    const uint32_t sum = frame_read16(last) + steps;
    last[0] = (uint8_t)(sum >> 8);
    last[1] = (uint8_t)sum;
}

/* Changes one end of the flow: its port, and its address once the ports run out. */
static bool change_end(struct flow *flow, enum end end, bool by_port, uint32_t number)
{
    uint16_t *port = end == SOURCE ? &flow->source_port : &flow->destination_port;
    if (by_port ? flow->protocol != IPPROTO_UDP && flow->protocol != IPPROTO_TCP &&
                      flow->protocol != IPPROTO_SCTP
                : number > UINT16_MAX)
        return false;
    if (by_port)
        *port = (uint16_t)(FIRST_FREE_PORT +
                           (*port + FREE_PORTS - FIRST_FREE_PORT + number) % FREE_PORTS);
    step_address(end == SOURCE ? flow->source : flow->destination, flow->is_ipv6,
                 by_port ? number / FREE_PORTS : number);
    return true;
}

bool flow_write(const struct offline_classifier *classifier, const struct frame_shape *shape,
                uint8_t lane, uint32_t number, uint8_t *frame, uint32_t length)
{
    for (uint32_t way = 0; number && way < 2 * ENDS; way++) {
        struct frame_shape changed = *shape;
        if (!change_end(&changed.flow, way % ENDS, way < ENDS, number))
            continue;
        shape_write(&changed, frame, length);
        if (offline_classify(classifier, frame, length, length) == lane)
            return true;
    }
    shape_write(shape, frame, length);
    return number == 0;
}
