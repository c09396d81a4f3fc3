#include "dataplane/packet/classifier.h"

#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/flow.h"
#include "dataplane/packet/group.h"

enum { NO_CLASS = MAX_CLASSES };

static void add_class(uint16_t table[], const uint64_t set[], uint32_t values, uint32_t class)
{
    for (uint32_t value = 0; value < values; value++)
        table[value] |= (uint16_t)((set[value / 64] >> value % 64 & 1) << class);
}

static inline uint16_t code_of(const struct frame_fields *fields)
{
    const uint32_t tag = fields->pcp == NO_PCP ? UNTAGGED : fields->pcp * 2U + fields->dei;
    return (uint16_t)(tag * MARKING_CODES +
                      (fields->dscp != NO_DSCP ? fields->dscp : FIRST_EXP + fields->exp));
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
        struct group group;
        if (!parse_group(frames + first, readable + first, &group)) {
            classify_singly(classifier, frames, readable, matched, first, first + GROUP, marks);
        } else if (is_usual) {
#pragma GCC unroll 8
            for (size_t i = 0; i < GROUP; i++)
                marks[first + i] = usual[group.codes[i]];
        } else {
#pragma GCC unroll 8
            for (size_t i = 0; i < GROUP; i++) {
                const uint32_t classes = 1U << NO_CLASS | table->by_vlan[group.vlans[i]] |
                                         (matched ? matched[first + i] : 0);
                marks[first + i] = classifier->lanes[__builtin_ctz(classes)][group.codes[i]];
            }
        }
    }
    classify_singly(classifier, frames, readable, matched, first, count, marks);
}

/* What is known of a burst's frames before any large table is asked. */
struct burst {
    struct headers packets[PREFIX_BURST]; /* only on a port with such tables */
    uint32_t classes[PREFIX_BURST];       /* those matched so far, but for the code's */
    uint16_t codes[PREFIX_BURST];
};

FRAME_INLINE struct packet_id identify(const struct classifier *classifier, const uint8_t *frame,
                                       const struct headers *headers)
{
    return (struct packet_id){.flow = flow_hash(frame, headers, classifier->salt),
                              .ecn = headers->ecn};
}

static void parse_singly(const struct classifier *classifier, const uint8_t *frame,
                         uint32_t readable, uint32_t i, struct burst *burst, struct packet_id ids[])
{
    const struct headers headers = headers_parse(frame, readable);
    burst->packets[i] = headers;
    burst->codes[i] = code_of(&headers.link);
    burst->classes[i] = classifier->table.by_vlan[headers.link.vlan];
    if (classifier->control && headers_are_control(&headers, frame + readable))
        burst->classes[i] |= classifier->control;
    if (ids)
        ids[i] = identify(classifier, frame, &headers);
}

/* Returns the set of the group's frames that it could parse. */
FRAME_INLINE uint32_t parse_plain(const struct classifier *classifier,
                                  const uint8_t *const frames[], const uint32_t readable[],
                                  uint32_t first, struct burst *burst, struct packet_id ids[])
{
    struct group group;
    if (!parse_group(frames + first, readable + first, &group))
        return 0;
    const uint32_t plain = parse_group_ip(frames + first, &group);
    memcpy(burst->codes + first, &group.codes, sizeof group.codes);
    for (uint32_t i = 0; classifier->reads_vlan && i < GROUP; i++)
        burst->classes[first + i] = classifier->table.by_vlan[group.vlans[i]];
    if (classifier->endpoints || classifier->subscribers)
        FOR_EACH_BIT (i, plain)
            burst->packets[first + i] = group_headers(&group, i, frames[first + i]);
    FOR_EACH_BIT (i, ids ? plain : 0) {
        const struct headers headers = group_headers(&group, i, frames[first + i]);
        ids[first + i] = identify(classifier, frames[first + i], &headers);
    }
    return plain;
}

/* All frames are parsed before any table is asked, so that the tables' cache misses overlap. */
static void classify_by_headers(const struct classifier *classifier, const uint8_t *const frames[],
                                const uint32_t readable[], const uint16_t matched[], uint32_t count,
                                uint8_t marks[], struct packet_id ids[])
{
    struct burst burst;
    if (count == 0)
        return;
    memset(burst.classes, 0, sizeof burst.classes);
    memset(burst.codes, 0, sizeof burst.codes);
    for (uint32_t first = 0; first < count; first += GROUP) {
        const uint32_t size = min32(count - first, GROUP);
        const uint32_t done =
            size == GROUP ? parse_plain(classifier, frames, readable, first, &burst, ids) : 0;
        FOR_EACH_BIT (i, ~done & ((1U << size) - 1))
            parse_singly(classifier, frames[first + i], readable[first + i], first + i, &burst,
                         ids);
    }
    if (ids && classifier->subscribers)
        subscriber_lookup_burst(classifier->subscribers, burst.packets, count, ids);
    if (classifier->endpoints)
        endpoints_match(classifier->endpoints, burst.packets, count, burst.classes);
    for (uint32_t i = 0; matched && i < count; i++)
        burst.classes[i] |= matched[i];
    for (uint32_t i = 0; i < count; i++)
        marks[i] =
            classifier->lanes[__builtin_ctz(burst.classes[i] | 1U << NO_CLASS)][burst.codes[i]];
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
