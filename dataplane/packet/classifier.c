#include "dataplane/packet/classifier.h"

#include <emmintrin.h>
#include <string.h>

#include "dataplane/packet/control.h"
#include "dataplane/packet/flow.h"

enum { NO_CLASS = MAX_CLASSES };

static void add_class(uint16_t table[], const uint64_t set[], uint32_t values, uint32_t class)
{
    for (uint32_t value = 0; value < values; value++)
        table[value] |= (uint16_t)((set[value / 64] >> value % 64 & 1) << class);
}

static void tabulate_lanes(struct classifier *classifier, uint32_t class)
{
    for (uint32_t code = 0; code < TAG_CODES * MARKING_CODES; code++) {
        const uint32_t tag = code / MARKING_CODES, marking = code % MARKING_CODES;
        const struct frame_fields fields = {
            .pcp = tag == UNTAGGED ? NO_PCP : tag / 2,
            .dei = tag % 2,
            .vlan = NO_VLAN,
            .dscp = marking < FIRST_EXP ? marking : NO_DSCP,
            .exp = marking < FIRST_EXP ? NO_EXP : marking - FIRST_EXP,
        };
        classifier->lanes[class][code] =
            frame_lane(&classifier->table, &fields, class == NO_CLASS ? 0 : 1U << class);
    }
}

void classifier_init(struct classifier *classifier, struct class_matches matches)
{
    memset(classifier, 0, sizeof *classifier);
    struct class_table *table = &classifier->table;
    table->default_class = (uint16_t)(1U << matches.default_class);
    classifier->endpoints = matches.endpoints;
    classifier->subscribers = matches.subscribers;
    classifier->needs_ids = matches.needs_ids;
    classifier->salt = OFFLINE_SALT;
    for (uint32_t class = 0; class < matches.count; class ++) {
        const struct class_match *match = matches.of[class];
        add_class(table->by_dscp, &match->dscp, NO_DSCP, class);
        add_class(table->by_dscp, &match->excess_dscp, NO_DSCP, class);
        add_class(table->excess_by_dscp, &match->excess_dscp, NO_DSCP, class);
        add_class(table->by_pcp, &match->pcp, NO_PCP, class);
        add_class(table->by_exp, &match->exp, NO_EXP, class);
        add_class(table->by_vlan, match->vlan, NO_VLAN, class);
        classifier->filtered |= (uint32_t)(match->filter[0] != '\0') << class;
        classifier->control |= (uint32_t)match->control << class;
    }
    for (uint32_t vlan = 0; vlan < NO_VLAN; vlan++)
        classifier->reads_vlan |= table->by_vlan[vlan] != 0;
    for (uint32_t class = 0; class < matches.count; class ++)
        tabulate_lanes(classifier, class);
    tabulate_lanes(classifier, NO_CLASS);
}

/*
 * Mixed traffic defeats branch prediction, so frames are parsed eight at a time, without branches.
 * SSE2 is enough for that, and every x86-64 has it.
 */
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

/* False if a frame is too short, has more than two tags, or is PPPoE. */
FRAME_INLINE bool parse_group(const uint8_t *const frames[GROUP], const uint32_t readable[GROUP],
                              words *codes, words *vlans)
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
    *codes = ((tagged & word[1] >> 4 & 15) | (~tagged & UNTAGGED)) * MARKING_CODES + marking;
    *vlans = (tagged & ((word[1] & 15) << 8 | word[1] >> 8)) | (~tagged & NO_VLAN);
    return !_mm_movemask_epi8((__m128i)(is_tag(type) | is(type, TYPE_PPPOE_SESSION)));
}

static void classify_singly(const struct classifier *classifier, const uint8_t *const frames[],
                            const uint32_t readable[], const uint16_t matched[], uint32_t first,
                            uint32_t end, uint8_t marks[])
{
    for (uint32_t i = first; i < end; i++) {
        const struct frame_fields fields =
            frame_parse(frames[i], frames[i] + readable[i], UINT32_MAX);
        marks[i] = frame_lane(&classifier->table, &fields, matched ? matched[i] : 0);
    }
}

static void classify_by_markings(const struct classifier *classifier, const uint8_t *const frames[],
                                 const uint32_t readable[], const uint16_t matched[],
                                 uint32_t count, uint8_t marks[])
{
    const struct class_table *table = &classifier->table;
    const uint8_t *usual = classifier->lanes[NO_CLASS];
    const bool is_usual = !matched && !classifier->reads_vlan;
    uint32_t first = 0;
    for (; first + GROUP <= count; first += GROUP) {
        words codes, vlans;
        if (!parse_group(frames + first, readable + first, &codes, &vlans)) {
            classify_singly(classifier, frames, readable, matched, first, first + GROUP, marks);
        } else if (is_usual) {
#pragma GCC unroll 8
            for (size_t i = 0; i < GROUP; i++)
                marks[first + i] = usual[codes[i]];
        } else {
#pragma GCC unroll 8
            for (size_t i = 0; i < GROUP; i++) {
                const uint32_t classes =
                    1U << NO_CLASS | table->by_vlan[vlans[i]] | (matched ? matched[first + i] : 0);
                marks[first + i] = classifier->lanes[__builtin_ctz(classes)][codes[i]];
            }
        }
    }
    classify_singly(classifier, frames, readable, matched, first, count, marks);
}

/* All frames are parsed before any table is asked, so that the tables' cache misses overlap. */
static void classify_by_headers(const struct classifier *classifier, const uint8_t *const frames[],
                                const uint32_t readable[], const uint16_t matched[], uint32_t count,
                                uint8_t marks[], struct packet_id ids[])
{
    struct headers packets[PREFIX_BURST];
    uint32_t classes[PREFIX_BURST];
    if (count == 0)
        return;
    for (uint32_t i = 0; i < count; i++) {
        const struct headers *headers = &packets[i];
        packets[i] = headers_parse(frames[i], readable[i]);
        classes[i] = matched ? matched[i] : 0;
        if (classifier->control && headers_are_control(headers, frames[i] + readable[i]))
            classes[i] |= classifier->control;
        if (ids)
            ids[i] = (struct packet_id){.flow = flow_hash(frames[i], headers, classifier->salt),
                                        .ecn = headers->ecn};
    }
    if (ids && classifier->subscribers)
        subscriber_lookup_burst(classifier->subscribers, packets, count, ids);
    if (classifier->endpoints)
        endpoints_match(classifier->endpoints, packets, count, classes);
    for (uint32_t i = 0; i < count; i++)
        marks[i] = frame_lane(&classifier->table, &packets[i].link, classes[i]);
}

void classify_packets(const struct classifier *classifier, const uint8_t *const frames[],
                      const uint32_t readable[], const uint16_t matched[], uint32_t count,
                      uint8_t marks[], struct packet_id ids[])
{
    if (ids || classifier->control || classifier->endpoints)
        classify_by_headers(classifier, frames, readable, matched, count, marks, ids);
    else
        classify_by_markings(classifier, frames, readable, matched, count, marks);
}
