/* SPDX-License-Identifier: BSD-3-Clause OR GPL-2.0 */
/* What the XDP program and the forwarder share: the maps' layout, and how a frame is judged. */
#pragma once

#include "dataplane/packet/control.h"

#define XDP_NEVER_DROP 0xffffffffU

/* The program passes so many tags, so many labels, and so many IPv6 extension headers. */
enum { XDP_DEPTH = 4, XDP_MAX_PREFIXES = 32, XDP_MAX_RANGES = 32 };
enum { XDP_MAX_HOST_ENTRIES = 16, XDP_BANKS = 2, XDP_MAX_QUEUES = 64 };

/* Frames are counted by lane, or in one of these. */
enum { SLOT_UNDECIDED = MAX_LANES, SLOT_HOST, SLOT_NO_SOCKET, SLOTS };

struct host_filter {
    uint8_t any, arp, lldp, nd;
    uint8_t mac[6];
    uint32_t ipv4_count, ipv6_count, service_count;
    uint32_t ipv4[XDP_MAX_HOST_ENTRIES];
    uint64_t ipv6[XDP_MAX_HOST_ENTRIES][2];
    uint32_t services[XDP_MAX_HOST_ENTRIES]; /* see host_service */
};

/* Addresses are as they lie in memory. */
struct xdp_prefix {
    uint64_t address[2], mask[2];
    uint8_t version, end;
    uint16_t classes;
};

struct xdp_range {
    uint16_t first, span, protocol, classes;
};

struct xdp_rules {
    struct host_filter host;
    uint32_t opaque; /* the classes with a filter, or with more prefixes or ports than fit here */
    uint32_t control;
    uint32_t prefix_count, range_count;
    struct xdp_prefix prefixes[XDP_MAX_PREFIXES];
    struct xdp_range ranges[XDP_MAX_RANGES];
    uint32_t drop_above[MAX_LANES]; /* an occupancy, or XDP_NEVER_DROP */
    uint32_t unread_allowance;      /* see xdp_is_over */
    struct class_table table;
};

/*
 * The memory-mapped map. Generation g uses bank g % XDP_BANKS, so that a change is written where
 * nothing reads. Generation 0 has no rules yet.
 */
struct xdp_shared {
    uint64_t generation;
    uint32_t paused;
    uint32_t occupancy __attribute__((aligned(64)));
    uint32_t unread; /* excess passed on since the last poll; the forwarder sets it back to 0 */
    struct xdp_rules banks[XDP_BANKS] __attribute__((aligned(64)));
};

/* The per-CPU map has one of these for each bank. */
struct xdp_counters {
    struct slot_counters {
        uint64_t arrived, dropped, dropped_bytes;
    } slots[SLOTS];
};

FRAME_INLINE uint32_t host_service(uint32_t protocol, uint32_t port)
{
    return protocol << 16 | port;
}

/* Addresses are compared as they lie in memory, and may lie anywhere. */
typedef uint32_t loose32 __attribute__((aligned(1), may_alias));
typedef uint64_t loose64 __attribute__((aligned(1), may_alias));

FRAME_INLINE int host_has_ipv4(const struct host_filter *host, const uint8_t *at)
{
    const uint32_t address = *(const loose32 *)at;
    for (uint32_t i = 0; i < XDP_MAX_HOST_ENTRIES && i < host->ipv4_count; i++)
        if (host->ipv4[i] == address)
            return 1;
    return 0;
}

FRAME_INLINE int host_has_ipv6(const struct host_filter *host, const uint8_t *at)
{
    const uint64_t high = *(const loose64 *)at, low = *(const loose64 *)(at + 8);
    for (uint32_t i = 0; i < XDP_MAX_HOST_ENTRIES && i < host->ipv6_count; i++)
        if (((host->ipv6[i][0] ^ high) | (host->ipv6[i][1] ^ low)) == 0)
            return 1;
    return 0;
}

/* Only in frames sent to this interface or to a group: SSH that is passing through stays so. */
FRAME_INLINE int host_has_service(const struct host_filter *host, const uint8_t *frame,
                                  uint32_t protocol, const uint8_t *transport, const uint8_t *end)
{
    const int own = *(const loose32 *)frame == *(const loose32 *)host->mac &&
                    frame_read16(frame + 4) == frame_read16(host->mac + 4);
    if (!(own || frame[0] & 1) || transport + 4 > end)
        return 0;
    const uint32_t service = host_service(protocol, frame_read16(transport + 2));
    for (uint32_t i = 0; i < XDP_MAX_HOST_ENTRIES && i < host->service_count; i++)
        if (host->services[i] == service)
            return 1;
    return 0;
}

FRAME_INLINE int host_wants_ipv4(const struct host_filter *host, const uint8_t *frame,
                                 const uint8_t *ip, const uint8_t *end)
{
    if (ip + 20 > end)
        return 0;
    if (host_has_ipv4(host, ip + 16))
        return 1;
    const int later_fragment = (frame_read16(ip + 6) & 0x1fff) != 0;
    return !later_fragment && host_has_service(host, frame, ip[9], ip + (ip[0] & 15) * 4, end);
}

FRAME_INLINE int host_wants_ipv6(const struct host_filter *host, const uint8_t *frame,
                                 const uint8_t *ip, const uint8_t *end)
{
    const uint8_t *next = ip + 40;
    if (next > end)
        return 0;
    if (host_has_ipv6(host, ip + 24))
        return 1;
    if (ip[6] != PROTOCOL_ICMPV6)
        return host_has_service(host, frame, ip[6], next, end);
    if (next + 8 > end || next[0] < ROUTER_SOLICITATION || next[0] > ICMPV6_REDIRECT)
        return 0;
    return host->nd ||
           (next[0] == NEIGHBOUR_SOLICITATION && next + 24 <= end && host_has_ipv6(host, next + 8));
}

/* An address brings with it the ARP or neighbour solicitations that ask for it. */
FRAME_INLINE int host_wants(const struct host_filter *host, const uint8_t *frame,
                            const uint8_t *end)
{
    if (!host->any || frame + 14 > end)
        return 0;
    const struct frame_fields fields = frame_parse(frame, end, XDP_DEPTH);
    const uint8_t *payload = fields.payload;
    switch (fields.type) {
    case TYPE_LLDP:
        return host->lldp;
    case TYPE_ARP:
        return host->arp || (payload + 28 <= end && host_has_ipv4(host, payload + 24));
    case TYPE_IPV4:
        return host_wants_ipv4(host, frame, payload, end);
    case TYPE_IPV6:
        return host_wants_ipv6(host, frame, payload, end);
    default:
        return 0;
    }
}

/* What the program needs of a frame, copied out of it so that the verifier can take it in parts. */
struct xdp_frame {
    uint64_t addresses[ENDS][2];
    uint32_t classes;        /* those that it matches, but for its addresses and ports */
    uint32_t excess_classes; /* those in which it would be excess */
    uint16_t ports[ENDS];
    uint16_t protocol; /* 0 without ports */
    uint8_t version, ip_offset;
};

FRAME_INLINE int xdp_needs_ip(const struct xdp_rules *rules)
{
    return (rules->control | rules->prefix_count | rules->range_count) != 0;
}

/* These two return false if the frame's headers go deeper than the program reads. */
FRAME_INLINE int xdp_read_link(const struct xdp_rules *rules, const uint8_t *frame,
                               const uint8_t *end, struct xdp_frame *read)
{
    struct headers headers = {0};
    const struct ip_start start = headers_parse_link(&headers, frame, end, XDP_DEPTH);
    read->classes = frame_classes(&rules->table, &headers.link);
    read->excess_classes = frame_excess_classes(&rules->table, &headers.link);
    read->classes |= control_is_without_ip(&headers.link, end) ? rules->control : 0;
    read->ip_offset = (uint8_t)(start.at - frame);
    read->version = (uint8_t)start.version;
    return !frame_is_tag(headers.link.type) && !(headers.too_deep && xdp_needs_ip(rules));
}

FRAME_INLINE int xdp_read_ip(const struct xdp_rules *rules, const uint8_t *frame,
                             const uint8_t *end, struct xdp_frame *read)
{
    if (!xdp_needs_ip(rules))
        return 1;
    struct headers headers = {0};
    const uint8_t *ip = frame + read->ip_offset;
    headers_parse_ip(&headers, (struct ip_start){ip, read->version}, end, XDP_DEPTH);
    read->classes |= control_is_in_ip(&headers) ? rules->control : 0;
    read->version = headers.version;
    read->protocol = headers.transport ? headers.transport_protocol : 0;
    for (enum end side = 0; side < ENDS; side++) {
        read->ports[side] = headers.ports[side];
        if (headers.version == 4)
            read->addresses[side][0] = *(const loose32 *)headers_address(&headers, side);
        for (uint32_t half = 0; headers.version == 6 && half < 2; half++)
            read->addresses[side][half] = ((const loose64 *)headers_address(&headers, side))[half];
    }
    return !headers.too_deep;
}

FRAME_INLINE uint32_t xdp_match_prefix(const struct xdp_prefix *prefix,
                                       const struct xdp_frame *read)
{
    const uint64_t *address = prefix->end ? read->addresses[1] : read->addresses[0];
    const uint64_t differences = ((address[0] & prefix->mask[0]) ^ prefix->address[0]) |
                                 ((address[1] & prefix->mask[1]) ^ prefix->address[1]) |
                                 (read->version ^ prefix->version);
    return differences ? 0 : prefix->classes;
}

FRAME_INLINE uint32_t xdp_match_range(const struct xdp_range *range, const struct xdp_frame *read)
{
    const int either = (uint16_t)(read->ports[SOURCE] - range->first) <= range->span ||
                       (uint16_t)(read->ports[DESTINATION] - range->first) <= range->span;
    return either && read->protocol == range->protocol ? range->classes : 0;
}

/* The frame's lane, unless only the forwarder can tell, because an opaque class may take it. */
FRAME_INLINE uint32_t xdp_judge(const struct xdp_rules *rules, const struct xdp_frame *read)
{
    uint32_t classes = read->classes;
    for (uint32_t i = 0; i < XDP_MAX_PREFIXES && i < rules->prefix_count; i++)
        classes |= xdp_match_prefix(&rules->prefixes[i], read);
    for (uint32_t i = 0; i < XDP_MAX_RANGES && i < rules->range_count; i++)
        classes |= xdp_match_range(&rules->ranges[i], read);
    const uint32_t rivals =
        classes ? (classes & -classes) - 1 : ~(uint32_t)rules->table.default_class;
    return rules->opaque & rivals ? SLOT_UNDECIDED
                                  : first_lane(&rules->table, classes, read->excess_classes);
}

FRAME_INLINE uint32_t xdp_slot(const struct xdp_rules *rules, const uint8_t *frame,
                               const uint8_t *end)
{
    struct xdp_frame read = {0};
    return xdp_read_link(rules, frame, end, &read) && xdp_read_ip(rules, frame, end, &read)
               ? xdp_judge(rules, &read)
               : SLOT_UNDECIDED;
}

/*
 * The occupancy stands still while the forwarder is stalled, and a flood would then fill the ring.
 * So once the excess there has used its allowance, it counts as if it were in the buffer.
 */
FRAME_INLINE int xdp_is_over(const struct xdp_rules *rules, uint32_t threshold, uint64_t occupancy,
                             uint64_t unread)
{
    return occupancy + (unread < rules->unread_allowance ? 0 : unread) > threshold;
}
