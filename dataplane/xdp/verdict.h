/* SPDX-License-Identifier: BSD-3-Clause OR GPL-2.0 */
/* What the XDP program and the forwarder share: the maps' layout, and how a frame is judged. */
#pragma once

#include "dataplane/packet/frame.h"

#define XDP_NEVER_DROP 0xffffffffU

enum { XDP_MAX_TAGS = 4, XDP_MAX_HOST_ENTRIES = 16, XDP_BANKS = 2, XDP_MAX_QUEUES = 64 };

/* Frames are counted by lane, or in one of these. */
enum { SLOT_UNDECIDED = MAX_LANES, SLOT_HOST, SLOT_NO_SOCKET, SLOTS };

enum { PROTOCOL_TCP = 6, PROTOCOL_UDP = 17, PROTOCOL_ICMPV6 = 58 };

struct host_filter {
    uint8_t any, arp, lldp, nd;
    uint8_t mac[6];
    uint32_t ipv4_count, ipv6_count, service_count;
    uint32_t ipv4[XDP_MAX_HOST_ENTRIES];
    uint64_t ipv6[XDP_MAX_HOST_ENTRIES][2];
    uint32_t services[XDP_MAX_HOST_ENTRIES]; /* see host_service */
};

struct xdp_rules {
    struct host_filter host;
    uint32_t undecided;             /* the classes from which an earlier class's filter may take */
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
    enum { ROUTER_SOLICITATION = 133, NEIGHBOUR_SOLICITATION = 135, REDIRECT = 137 }; /* RFC 4861 */
    const uint8_t *next = ip + 40;
    if (next > end)
        return 0;
    if (host_has_ipv6(host, ip + 24))
        return 1;
    if (ip[6] != PROTOCOL_ICMPV6)
        return host_has_service(host, frame, ip[6], next, end);
    if (next + 8 > end || next[0] < ROUTER_SOLICITATION || next[0] > REDIRECT)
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
    const struct frame_fields fields = frame_parse(frame, end, XDP_MAX_TAGS);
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

/* The frame's lane, unless only the forwarder can tell: it runs filters, and reads more tags. */
FRAME_INLINE uint32_t xdp_slot(const struct xdp_rules *rules, const uint8_t *frame,
                               const uint8_t *end)
{
    const struct frame_fields fields = frame_parse(frame, end, XDP_MAX_TAGS);
    const uint8_t lane = frame_lane(&rules->table, &fields, 0);
    if (frame_is_tag(fields.type) || rules->undecided >> mark_class(lane) & 1)
        return SLOT_UNDECIDED;
    return mark_lane(lane);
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
