/* A packet's flow, as a hash of 64 bits: so many that two waiting flows never share one. */
#pragma once

#include <string.h>

#include "dataplane/packet/headers.h"

/* Offline runs use this salt, so that they repeat. The forwarder draws one at random. */
#define OFFLINE_SALT UINT64_C(0)

static inline uint64_t flow_mix(uint64_t a, uint64_t b)
{
    const unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t flow_word(const uint8_t *at, size_t bytes)
{
    uint64_t word = 0;
    memcpy(&word, at, bytes);
    return word;
}

static inline int flow_has_ports(const struct headers *headers)
{
    const uint32_t protocol = headers->protocol;
    return headers->transport && !headers->is_fragment &&
           (protocol == PROTOCOL_TCP || protocol == PROTOCOL_UDP || protocol == PROTOCOL_SCTP ||
            protocol == PROTOCOL_DCCP || protocol == PROTOCOL_UDP_LITE);
}

/* The five-tuple; without ports, addresses and protocol; without IP, the MAC addresses and type. */
FRAME_INLINE uint64_t flow_hash(const uint8_t *frame, const struct headers *headers, uint64_t salt)
{
    /* Both factors of each product are salted, so that no sender can make one of them 0. */
    const uint64_t left = salt ^ 0x9e3779b97f4a7c15,
                   right = (salt << 29 | salt >> 35) ^ 0xb504f333f9de6485;
    const uint8_t *ip = headers->ip;
    uint64_t ends = 0, rest = (uint64_t)headers->version << 8 | headers->protocol;
    if (headers->version == 4) {
        ends = flow_word(ip + 12, 8);
    } else if (headers->version == 6) {
        ends = flow_mix(flow_word(ip + 8, 8) ^ left, flow_word(ip + 16, 8) ^ right);
        ends = flow_mix(ends ^ left, flow_word(ip + 24, 8) ^ right);
        ends = flow_mix(ends ^ left, flow_word(ip + 32, 8) ^ right);
    } else if (headers->link.type) {
        /* A type below 0x600 is an 802.3 length, which varies within a flow. */
        const uint64_t type = headers->link.type < FIRST_TYPE ? 0 : headers->link.type;
        ends = flow_word(frame, 8);
        rest = flow_word(frame + 8, 4) << 32 | type << 16;
    }
    if (flow_has_ports(headers))
        rest |= flow_word(headers->transport, 4) << 32;
    return flow_mix(flow_mix(ends ^ left, rest ^ right), 0xddb3d742c265539d);
}
