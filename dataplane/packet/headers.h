/*
 * The second half of the frame parser: from the EtherType to the IP and transport headers, past
 * PPPoE, MPLS labels, IPv4 options and IPv6 extension headers. XDP includes this, as frame.h.
 */
#pragma once

#include <stddef.h>

#include "dataplane/packet/frame.h"

enum {
    PROTOCOL_HOP_BY_HOP = 0,
    PROTOCOL_TCP = 6,
    PROTOCOL_UDP = 17,
    PROTOCOL_DCCP = 33,
    PROTOCOL_ROUTING = 43,
    PROTOCOL_FRAGMENT = 44,
    PROTOCOL_AUTHENTICATION = 51,
    PROTOCOL_ICMPV6 = 58,
    PROTOCOL_OPTIONS = 60,
    PROTOCOL_OSPF = 89,
    PROTOCOL_VRRP = 112,
    PROTOCOL_SCTP = 132,
    PROTOCOL_UDP_LITE = 136,
};

enum { IPV4_HEADER = 20, IPV6_HEADER = 40 };
enum end { SOURCE, DESTINATION, ENDS };

struct headers {
    struct frame_fields link;
    const uint8_t *ip;          /* NULL unless its fixed part may be read */
    const uint8_t *transport;   /* NULL unless 4 bytes may be read, and in later fragments */
    uint16_t ports[ENDS];       /* those 4 bytes, whatever the protocol */
    uint8_t version;            /* 4 or 6; 0 without `ip` */
    uint8_t protocol;           /* in a fragment, the one that all its fragments name */
    uint8_t transport_protocol; /* differs if extension headers follow a fragment header */
    uint8_t ecn;
    uint8_t is_fragment; /* the first one too */
    uint8_t too_deep;    /* the parser stopped at its bound, so headers may be missing */
};

/* Where the link's headers say that IP starts, and which version; 0 if they say nothing of IP. */
struct ip_start {
    const uint8_t *at;
    uint32_t version;
};

/* Nothing says what follows the last label, so go by the version that it would have (RFC 4928). */
FRAME_INLINE struct ip_start headers_skip_labels(struct headers *headers, const uint8_t *at,
                                                 const uint8_t *end, uint32_t depth)
{
    for (uint32_t labels = 0; at + 5 <= end; labels++, at += 4) {
        if (at[2] & 1)
            return (struct ip_start){at + 4, at[4] >> 4};
        if (labels + 1 == depth) {
            headers->too_deep = 1;
            break;
        }
    }
    return (struct ip_start){at, 0};
}

FRAME_INLINE void headers_parse_transport(struct headers *headers, const uint8_t *at,
                                          const uint8_t *end)
{
    if (at + 4 > end)
        return;
    headers->transport = at;
    headers->ports[SOURCE] = (uint16_t)frame_read16(at);
    headers->ports[DESTINATION] = (uint16_t)frame_read16(at + 2);
}

FRAME_INLINE void headers_parse_ipv4(struct headers *headers, const uint8_t *ip, const uint8_t *end)
{
    const uint32_t fragment = frame_read16(ip + 6);
    headers->ip = ip;
    headers->version = 4;
    headers->ecn = ip[1] & 3;
    headers->protocol = headers->transport_protocol = ip[9];
    headers->is_fragment = (fragment & 0x3fff) != 0;
    if (!(fragment & 0x1fff))
        headers_parse_transport(headers, ip + (size_t)(ip[0] & 15) * 4, end);
}

FRAME_INLINE int headers_is_extension(uint32_t protocol)
{
    return protocol == PROTOCOL_HOP_BY_HOP || protocol == PROTOCOL_ROUTING ||
           protocol == PROTOCOL_FRAGMENT || protocol == PROTOCOL_AUTHENTICATION ||
           protocol == PROTOCOL_OPTIONS;
}

FRAME_INLINE void headers_parse_ipv6(struct headers *headers, const uint8_t *ip, const uint8_t *end,
                                     uint32_t depth)
{
    const uint8_t *at = ip + IPV6_HEADER;
    uint8_t protocol = ip[6];
    headers->ip = ip;
    headers->version = 6;
    headers->ecn = ip[1] >> 4 & 3;
    headers->protocol = headers->transport_protocol = protocol;
#ifdef __bpf__
#pragma unroll /* Linux 6.1 refuses a loop that the compiler has laid out to fall into its top */
#endif
    for (uint32_t passed = 0; headers_is_extension(protocol); passed++) {
        if (at + 8 > end)
            return;
        if (passed == depth) {
            headers->too_deep = 1;
            return;
        }
        const uint8_t kind = protocol;
        headers->transport_protocol = protocol = at[0];
        if (!headers->is_fragment)
            headers->protocol = protocol;
        if (kind == PROTOCOL_FRAGMENT) {
            /* With no offset and no more to come, it is a whole packet (RFC 6946). */
            headers->is_fragment |= (frame_read16(at + 2) & 0xfff9) != 0;
            if (frame_read16(at + 2) & 0xfff8)
                return;
            at += 8;
        } else {
            at += 8 + frame_masked(at[1] * (kind == PROTOCOL_AUTHENTICATION ? 4U : 8U), 0x7ff);
        }
    }
    headers_parse_transport(headers, at, end);
}

/* Passes at most `depth` tags, and as many labels. */
FRAME_INLINE struct ip_start headers_parse_link(struct headers *headers, const uint8_t *frame,
                                                const uint8_t *end, uint32_t depth)
{
    headers->link = frame_parse(frame, end, depth);
    const uint8_t *at = headers->link.payload;
    uint32_t type = headers->link.type;
    if (type == TYPE_PPPOE_SESSION) {
        type = frame_pppoe_type(at, end);
        at += PPPOE_HEADER;
    }
    if (type == TYPE_IPV4 || type == TYPE_IPV6)
        return (struct ip_start){at, type == TYPE_IPV4 ? 4 : 6};
    if (frame_is_mpls(type))
        return headers_skip_labels(headers, at, end, depth);
    headers->too_deep = frame_is_tag(type) && at + 4 <= end;
    return (struct ip_start){at, 0};
}

/* Passes at most `depth` extension headers. */
FRAME_INLINE void headers_parse_ip(struct headers *headers, struct ip_start start,
                                   const uint8_t *end, uint32_t depth)
{
    const uint8_t *ip = start.at;
    if (start.version == 4 && ip + IPV4_HEADER <= end && ip[0] >= 0x45 && ip[0] <= 0x4f)
        headers_parse_ipv4(headers, ip, end);
    else if (start.version == 6 && ip + IPV6_HEADER <= end && ip[0] >> 4 == 6)
        headers_parse_ipv6(headers, ip, end, depth);
}

/* A frame of which `readable` bytes may be read. */
FRAME_INLINE struct headers headers_parse(const uint8_t *frame, uint32_t readable)
{
    struct headers headers = {0};
    const uint8_t *end = frame + readable;
    headers_parse_ip(&headers, headers_parse_link(&headers, frame, end, UINT32_MAX), end,
                     UINT32_MAX);
    return headers;
}

/* Needs `ip`. 4 or 16 bytes. */
FRAME_INLINE const uint8_t *headers_address(const struct headers *headers, enum end end)
{
    return headers->version == 4 ? headers->ip + 12 + (size_t)end * 4
                                 : headers->ip + 8 + (size_t)end * 16;
}

/* Whether the packet has a transport header of this protocol; its first 4 bytes may be read. */
FRAME_INLINE int headers_carry(const struct headers *headers, uint32_t protocol)
{
    return headers->transport && headers->transport_protocol == protocol;
}

/* Needs `transport`. */
FRAME_INLINE uint32_t headers_port(const struct headers *headers, enum end end)
{
    return headers->ports[end];
}
