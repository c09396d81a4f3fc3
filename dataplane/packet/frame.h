/*
 * From a frame's headers to its class and colour. The XDP program includes this too, so it calls
 * nothing, and checks every read against `end` in the way that the BPF verifier can follow.
 */
#pragma once

#include "dataplane/engine/mark.h"

#define FRAME_INLINE static inline __attribute__((always_inline))

enum {
    TYPE_IPV4 = 0x0800,
    TYPE_ARP = 0x0806,
    TYPE_VLAN = 0x8100,
    TYPE_IPV6 = 0x86dd,
    TYPE_MPLS = 0x8847,
    TYPE_MPLS_MULTICAST = 0x8848,
    TYPE_SERVICE_VLAN = 0x88a8,
    TYPE_LLDP = 0x88cc,
    TYPE_OLD_QINQ = 0x9100,
};

/* A field that the frame lacks reads as one past its greatest value. */
enum { NO_DSCP = 64, NO_PCP = 8, NO_EXP = 8, NO_VLAN = 4096 };

struct frame_fields {
    uint32_t dscp, pcp, vlan, dei, exp;
    uint32_t type;          /* the EtherType behind the tags; 0 in a runt */
    const uint8_t *payload; /* what follows it */
};

/* For each value of each field, the set of classes that it matches. */
struct class_table {
    uint16_t by_dscp[NO_DSCP + 1], excess_by_dscp[NO_DSCP + 1];
    uint16_t by_pcp[NO_PCP + 1], by_exp[NO_EXP + 1];
    uint16_t last_class;
    uint16_t by_vlan[NO_VLAN + 1];
};

FRAME_INLINE uint32_t frame_read16(const uint8_t *at)
{
    return (uint32_t)at[0] << 8 | at[1];
}

FRAME_INLINE int frame_is_tag(uint32_t type)
{
    return type == TYPE_VLAN || type == TYPE_SERVICE_VLAN || type == TYPE_OLD_QINQ;
}

/* Looks behind at most `max_tags` tags: the verifier needs a bound. */
FRAME_INLINE struct frame_fields frame_parse(const uint8_t *frame, const uint8_t *end,
                                             uint32_t max_tags)
{
    struct frame_fields fields = {NO_DSCP, NO_PCP, NO_VLAN, 0, NO_EXP, 0, frame};
    const uint8_t *at = frame + 14;
    if (at > end)
        return fields;
    uint32_t type = frame_read16(frame + 12);
    if (frame_is_tag(type) && at + 2 <= end) {
        const uint32_t tag = frame_read16(at);
        fields.pcp = tag >> 13;
        fields.dei = tag >> 12 & 1;
        fields.vlan = tag & 0xfff;
    }
    for (uint32_t tags = 0; tags < max_tags && frame_is_tag(type) && at + 4 <= end; tags++) {
        type = frame_read16(at + 2);
        at += 4;
    }
    fields.type = type;
    fields.payload = at;
    if (at + 2 > end)
        return fields;
    if (type == TYPE_IPV4)
        fields.dscp = at[1] >> 2;
    else if (type == TYPE_IPV6)
        fields.dscp = frame_read16(at) >> 6 & 63;
    else if ((type == TYPE_MPLS || type == TYPE_MPLS_MULTICAST) && at + 3 <= end)
        fields.exp = at[2] >> 1 & 7;
    return fields;
}

/* The lane. `matched` is the set of classes whose `match` filter accepts the frame. */
FRAME_INLINE uint8_t frame_lane(const struct class_table *table, const struct frame_fields *fields,
                                uint32_t matched)
{
    const uint32_t classes = matched | table->last_class | table->by_dscp[fields->dscp] |
                             table->by_pcp[fields->pcp] | table->by_exp[fields->exp] |
                             table->by_vlan[fields->vlan];
    const uint32_t first = classes & -classes;
    /* The position of the one bit; BPF has no instruction for it. */
    const uint32_t class = (first & 0xaaaa ? 1 : 0) | (first & 0xcccc ? 2 : 0) |
                           (first & 0xf0f0 ? 4 : 0) | (first & 0xff00 ? 8 : 0);
    return lane_of(class, fields->dei | !!(table->excess_by_dscp[fields->dscp] & first));
}
