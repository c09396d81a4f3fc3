#include "tools/weirgen/frame_shape.h"

#include <netinet/in.h>
#include <string.h>

#include "dataplane/config/config.h"
#include "dataplane/packet/frame.h"

enum { HOP_LIMIT = 64, FIRST_FREE_LABEL = 16 };

static uint8_t *put(uint8_t *at, uint64_t value, uint32_t bytes)
{
    for (uint32_t i = 0; i < bytes; i++)
        at[i] = (uint8_t)(value >> 8 * (bytes - 1 - i));
    return at + bytes;
}

static uint64_t get(const uint8_t *at, uint32_t bytes)
{
    uint64_t value = 0;
    for (uint32_t i = 0; i < bytes; i++)
        value = value << 8 | at[i];
    return value;
}

uint32_t shape_shortest(const struct frame_shape *shape)
{
    const struct flow *flow = &shape->flow;
    const uint32_t packet = (flow->is_ipv6 ? 40 : 20) + (flow->protocol == IPPROTO_TCP ? 20 : 8);
    const uint32_t length = 14 + 4 * shape->tagged + 4 * shape->labelled + packet + STAMP_BYTES;
    return length < MIN_FRAME ? MIN_FRAME : length;
}

static uint8_t *put_ipv4(const struct frame_shape *shape, uint8_t *ip, const uint8_t *end)
{
    ip[0] = 0x45;
    ip[1] = (uint8_t)(shape->dscp << 2 | shape->ecn);
    put(ip + 2, (uint64_t)(end - ip), 2);
    ip[8] = HOP_LIMIT;
    ip[9] = shape->flow.protocol;
    memcpy(ip + 12, shape->flow.source, 4);
    memcpy(ip + 16, shape->flow.destination, 4);
    uint32_t sum = 0;
    for (uint32_t i = 0; i < 20; i += 2)
        sum += frame_read16(ip + i);
    sum = (sum & 0xffff) + (sum >> 16);
    put(ip + 10, ~(sum + (sum >> 16)), 2);
    return ip + 20;
}

static uint8_t *put_ipv6(const struct frame_shape *shape, uint8_t *ip, const uint8_t *end)
{
    put(ip, 6U << 12 | (uint32_t)shape->dscp << 6 | (uint32_t)shape->ecn << 4, 2);
    put(ip + 4, (uint64_t)(end - ip - 40), 2);
    ip[6] = shape->flow.protocol;
    ip[7] = HOP_LIMIT;
    memcpy(ip + 8, shape->flow.source, 16);
    memcpy(ip + 24, shape->flow.destination, 16);
    return ip + 40;
}

/* Checksums stay 0: these frames are for a classifier and a sink, not for a host. */
static void put_transport(const struct flow *flow, uint8_t *header, const uint8_t *end)
{
    if (flow->protocol == IPPROTO_ICMP || flow->protocol == IPPROTO_ICMPV6)
        return;
    put(put(header, flow->source_port, 2), flow->destination_port, 2);
    if (flow->protocol == IPPROTO_TCP)
        put(header + 12, 0x5010, 2); /* five words of header; ACK */
    else
        put(header + 4, (uint64_t)(end - header), 2);
}

void shape_write(const struct frame_shape *shape, uint8_t *frame, uint32_t length)
{
    const uint8_t *end = frame + length;
    memset(frame, 0, length);
    uint8_t *at = put(put(frame, 0x020000000002, 6), 0x020000000001, 6);
    if (shape->tagged)
        at = put(put(at, TYPE_VLAN, 2), shape->pcp << 13 | shape->dei << 12 | shape->vlan, 2);
    if (shape->labelled)
        at = put(put(at, TYPE_MPLS, 2),
                 FIRST_FREE_LABEL << 12 | shape->exp << 9 | 1 << 8 | HOP_LIMIT, 4);
    else
        at = put(at, shape->flow.is_ipv6 ? TYPE_IPV6 : TYPE_IPV4, 2);
    put_transport(&shape->flow, (shape->flow.is_ipv6 ? put_ipv6 : put_ipv4)(shape, at, end), end);
}

void stamp_write(const struct stamp *stamp, uint8_t bytes[STAMP_BYTES])
{
    put(bytes, stamp->run, 3);
    bytes[3] = stamp->lane;
    put(bytes + 4, stamp->sequence, 4);
    put(bytes + 8, stamp->time, 6);
}

struct stamp stamp_read(const uint8_t bytes[STAMP_BYTES])
{
    return (struct stamp){(uint32_t)get(bytes, 3), bytes[3], (uint32_t)get(bytes + 4, 4),
                          get(bytes + 8, 6)};
}
