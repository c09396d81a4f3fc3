/*
 * The parser's fast path. Mixed traffic defeats branch prediction, so frames are parsed eight at a
 * time, without branches. SSE2 is enough for that, and every x86-64 has it. Whatever is not plain
 * is left to frame.h and headers.h, against which the tests hold this.
 */
#pragma once

#include <emmintrin.h>
#include <stdbool.h>
#include <string.h>

#include "dataplane/packet/control.h"

enum { GROUP = 8, FIRST_BYTE = 12, LEAST_READABLE = FIRST_BYTE + 16 };

/* One 16-bit word of each frame in a group, as it lies in memory: its bytes are swapped. */
typedef uint16_t words __attribute__((vector_size(16)));

static inline words is(words values, uint16_t type)
{
    return (words)(values == __builtin_bswap16(type));
}

static inline words is_tag(words types)
{
    return is(types, TYPE_VLAN) | is(types, TYPE_SERVICE_VLAN) | is(types, TYPE_OLD_QINQ);
}

static inline words choose(words condition, words yes, words no)
{
    return (condition & yes) | (~condition & no);
}

/* Word i of the result's vector w is word w, from the EtherType on, of frame i. */
static inline void transpose(const uint8_t *const frames[GROUP], words out[GROUP])
{
    __m128i pairs[GROUP], fours[GROUP];
#pragma GCC unroll 4
    for (uint32_t i = 0; i < GROUP; i += 2) {
        const __m128i a = _mm_loadu_si128((const void *)(frames[i] + FIRST_BYTE));
        const __m128i b = _mm_loadu_si128((const void *)(frames[i + 1] + FIRST_BYTE));
        pairs[i / 2] = _mm_unpacklo_epi16(a, b);
        pairs[i / 2 + 4] = _mm_unpackhi_epi16(a, b);
    }
#pragma GCC unroll 4
    for (uint32_t i = 0; i < GROUP; i += 2) {
        fours[i / 4 * 4 + i % 4 / 2] = _mm_unpacklo_epi32(pairs[i], pairs[i + 1]);
        fours[i / 4 * 4 + i % 4 / 2 + 2] = _mm_unpackhi_epi32(pairs[i], pairs[i + 1]);
    }
#pragma GCC unroll 4
    for (uint32_t i = 0; i < GROUP; i += 2) {
        out[i] = (words)_mm_unpacklo_epi64(fours[i], fours[i + 1]);
        out[i + 1] = (words)_mm_unpackhi_epi64(fours[i], fours[i + 1]);
    }
}

/* `first` is the word behind the tags, `ipv4` and `ipv6` are masks, and the rest are numbers. */
struct group {
    words codes, vlans, inner_vlans;
    words lengths, ip_at, first, ipv4, ipv6; /* for parse_group_ip */
    words protocols, ecns;                   /* from it */
};

static inline words vlan_ids(words tagged, words tags)
{
    return choose(tagged, (tags & 15) << 8 | tags >> 8, (words){0} + NO_VLAN);
}

/* False if a frame is too short, has more than two tags, or is PPPoE. */
FRAME_INLINE bool parse_group(const uint8_t *const frames[GROUP], const uint32_t readable[GROUP],
                              struct group *group)
{
    const __m128i lengths = _mm_packs_epi32(_mm_loadu_si128((const void *)readable),
                                            _mm_loadu_si128((const void *)(readable + 4)));
    if (_mm_movemask_epi8(_mm_cmplt_epi16(lengths, _mm_set1_epi16(LEAST_READABLE))))
        return false;
    words word[GROUP];
    transpose(frames, word);
    const words tagged = is_tag(word[0]), stacked = tagged & is_tag(word[2]);
    const words type = choose(stacked, word[4], choose(tagged, word[2], word[0]));
    const words first = choose(stacked, word[5], choose(tagged, word[3], word[1]));
    const words second = choose(stacked, word[6], choose(tagged, word[4], word[2]));

    const words ipv4 = is(type, TYPE_IPV4), ipv6 = is(type, TYPE_IPV6);
    const words mpls = is(type, TYPE_MPLS) | is(type, TYPE_MPLS_MULTICAST);
    const words marking = (ipv4 & first >> 10) | (ipv6 & ((first & 15) << 2 | first >> 14)) |
                          (mpls & (FIRST_EXP + (second >> 1 & 7))) |
                          (~(ipv4 | ipv6 | mpls) & NO_MARKING);
    group->codes = ((tagged & word[1] >> 4 & 15) | (~tagged & UNTAGGED)) * MARKING_CODES + marking;
    group->vlans = vlan_ids(tagged, word[1]);
    group->inner_vlans = vlan_ids(stacked, word[3]);
    group->lengths = (words)lengths;
    group->ip_at = ETHERNET_HEADER + (tagged & 4) + (stacked & 4);
    group->first = first;
    group->ipv4 = ipv4;
    group->ipv6 = ipv6;
    return !_mm_movemask_epi8((__m128i)(is_tag(type) | is(type, TYPE_PPPOE_SESSION)));
}

static inline __m128i load_words(const uint8_t *at)
{
    int32_t both;
    memcpy(&both, at, sizeof both);
    return _mm_cvtsi32_si128(both);
}

/* The two words at a place of its own in each frame. */
FRAME_INLINE void gather(const uint8_t *const frames[GROUP], words places, words out[2])
{
    __m128i pairs[GROUP / 2];
#pragma GCC unroll 4
    for (uint32_t i = 0; i < GROUP; i += 2)
        pairs[i / 2] = _mm_unpacklo_epi16(load_words(frames[i] + places[i]),
                                          load_words(frames[i + 1] + places[i + 1]));
    const __m128i low = _mm_unpacklo_epi32(pairs[0], pairs[1]),
                  high = _mm_unpacklo_epi32(pairs[2], pairs[3]);
    out[0] = (words)_mm_unpacklo_epi64(low, high);
    out[1] = (words)_mm_unpackhi_epi64(low, high);
}

/*
 * Goes on from parse_group, and returns the set of frames that are plain: TCP or UDP, and not
 * control, straight behind the fixed header of a whole IP packet.
 */
FRAME_INLINE uint32_t parse_group_ip(const uint8_t *const frames[GROUP], struct group *group)
{
    const words ipv4 = group->ipv4, ipv6 = group->ipv6;
    const words transport_at = group->ip_at + IPV4_HEADER + (ipv6 & (IPV6_HEADER - IPV4_HEADER));
    const words whole =
        (words)_mm_cmpgt_epi16((__m128i)group->lengths, (__m128i)(transport_at + 3));
    words middle[2], ports[2];
    gather(frames, whole & (group->ip_at + 6), middle);
    gather(frames, whole & transport_at, ports);
    group->protocols = choose(ipv6, middle[0] & 0xff, middle[1] >> 8);
    group->ecns = choose(ipv6, group->first >> 12, group->first >> 8) & 3;

    const words plain_ipv4 = ipv4 & is(group->first & 0xff, 0x4500) & is(middle[0] & 0xff3f, 0);
    const words plain_ipv6 = ipv6 & is(group->first & 0xf0, 0x6000);
    const words carried =
        is(group->protocols, PROTOCOL_TCP << 8) | is(group->protocols, PROTOCOL_UDP << 8);
    const words to = ports[DESTINATION];
    const words control = is(ports[SOURCE], PORT_BGP) | is(to, PORT_BGP) | is(to, PORT_BFD) |
                          is(to, PORT_BFD_ECHO) | is(to, PORT_BFD_MULTIHOP) |
                          is(to, PORT_BFD_BUNDLE);
    const words plain = whole & (plain_ipv4 | plain_ipv6) & carried & ~control;
    return (uint32_t)_mm_movemask_epi8(_mm_packs_epi16((__m128i)plain, _mm_setzero_si128()));
}

/* Of a plain frame. Its `link` has only the VLAN ids. */
FRAME_INLINE struct headers group_headers(const struct group *group, uint32_t i,
                                          const uint8_t *frame)
{
    const uint8_t *ip = frame + group->ip_at[i];
    const uint8_t *transport = ip + IPV4_HEADER + (group->ipv6[i] & (IPV6_HEADER - IPV4_HEADER));
    return (struct headers){
        .link = {.vlan = group->vlans[i], .inner_vlan = group->inner_vlans[i]},
        .ip = ip,
        .transport = transport,
        .ports = {frame_read16(transport), frame_read16(transport + 2)},
        .version = 4 + (group->ipv6[i] & 2),
        .protocol = group->protocols[i],
        .transport_protocol = group->protocols[i],
        .ecn = group->ecns[i],
    };
}
