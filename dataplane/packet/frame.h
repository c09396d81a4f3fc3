/*
 * The first half of the frame parser: tags and markings, and from them a class and colour.
 * The XDP program includes this too, so it calls nothing, and checks every read against `end` in
 * the way that the BPF verifier can follow.
 */
#pragma once

#include "dataplane/engine/mark.h"

#define FRAME_INLINE static inline __attribute__((always_inline))

enum {
    FIRST_TYPE = 0x0600, /* anything lower is an 802.3 length */
    TYPE_IPV4 = 0x0800,
    TYPE_ARP = 0x0806,
    TYPE_VLAN = 0x8100,
    TYPE_IPV6 = 0x86dd,
    TYPE_SLOW_PROTOCOLS = 0x8809,
    TYPE_MPLS = 0x8847,
    TYPE_MPLS_MULTICAST = 0x8848,
    TYPE_PPPOE_DISCOVERY = 0x8863,
    TYPE_PPPOE_SESSION = 0x8864,
    TYPE_JUMBO_LLC = 0x8870,
    TYPE_SERVICE_VLAN = 0x88a8,
    TYPE_LLDP = 0x88cc,
    TYPE_OLD_QINQ = 0x9100,
};

/* A PPPoE header here includes PPP's protocol number. */
enum { ETHERNET_HEADER = 14, PPPOE_HEADER = 8, PPP_IPV4 = 0x21, PPP_IPV6 = 0x57 };

/* A field that the frame lacks reads as one past its greatest value. */
enum { NO_DSCP = 64, NO_PCP = 8, NO_EXP = 8, NO_VLAN = 4096 };

struct frame_fields {
    uint8_t dscp, pcp, dei, exp;
    uint16_t vlan, inner_vlan;
    uint16_t type;          /* the EtherType behind the tags; 0 in a runt */
    const uint8_t *payload; /* what follows it */
};

/* A code is an outer tag's PCP and DEI, or none; and a DSCP, an MPLS EXP, or neither. */
enum { UNTAGGED = 16, TAG_CODES, FIRST_EXP = 64, NO_MARKING = FIRST_EXP + 8, MARKING_CODES };

/* For each value of each field, the set of classes that it matches. */
struct class_table {
    uint16_t by_dscp[NO_DSCP + 1], excess_by_dscp[NO_DSCP + 1];
    uint16_t by_pcp[NO_PCP + 1], by_exp[NO_EXP + 1];
    uint16_t default_class; /* as a set */
    uint16_t by_vlan[NO_VLAN + 1];
};

FRAME_INLINE uint32_t frame_read16(const uint8_t *at)
{
    return (uint32_t)at[0] << 8 | at[1];
}

/*
 * value & mask, done last. Linux 6.1's verifier loses the bounds of a product or an OR of two
 * variables, and the compiler would move the mask before those, or see no need for it.
 */
FRAME_INLINE uint32_t frame_masked(uint32_t value, uint32_t mask)
{
#ifdef __bpf__
    __asm__("" : "+r"(value));
#endif
    return value & mask;
}

FRAME_INLINE void frame_write16(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

FRAME_INLINE int frame_is_tag(uint32_t type)
{
    return type == TYPE_VLAN || type == TYPE_SERVICE_VLAN || type == TYPE_OLD_QINQ;
}

FRAME_INLINE int frame_is_mpls(uint32_t type)
{
    return type == TYPE_MPLS || type == TYPE_MPLS_MULTICAST;
}

/* 0 if it is cut off. */
FRAME_INLINE uint32_t frame_ppp_protocol(const uint8_t *pppoe, const uint8_t *end)
{
    return pppoe + PPPOE_HEADER <= end ? frame_read16(pppoe + PPPOE_HEADER - 2) : 0;
}

/* The EtherType of the IP that a PPPoE session's frame carries, or 0. */
FRAME_INLINE uint32_t frame_pppoe_type(const uint8_t *pppoe, const uint8_t *end)
{
    const uint32_t protocol = frame_ppp_protocol(pppoe, end);
    return protocol == PPP_IPV4 ? TYPE_IPV4 : protocol == PPP_IPV6 ? TYPE_IPV6 : 0;
}

/* Looks behind at most `max_tags` tags: the verifier needs a bound. */
FRAME_INLINE struct frame_fields frame_parse(const uint8_t *frame, const uint8_t *end,
                                             uint32_t max_tags)
{
    struct frame_fields fields = {NO_DSCP, NO_PCP, 0, NO_EXP, NO_VLAN, NO_VLAN, 0, frame};
    const uint8_t *at = frame + ETHERNET_HEADER;
    if (at > end)
        return fields;
    uint32_t type = frame_read16(frame + 12);
    if (frame_is_tag(type) && at + 2 <= end) {
        const uint32_t tag = frame_read16(at);
        fields.pcp = tag >> 13;
        fields.dei = tag >> 12 & 1;
        fields.vlan = frame_masked(tag, 0xfff);
    }
    for (uint32_t tags = 0; tags < max_tags && frame_is_tag(type) && at + 4 <= end; tags++) {
        if (tags == 1)
            fields.inner_vlan = frame_read16(at) & 0xfff;
        type = frame_read16(at + 2);
        at += 4;
    }
    fields.type = type;
    fields.payload = at;
    if (type == TYPE_PPPOE_SESSION) {
        type = frame_pppoe_type(at, end);
        at += PPPOE_HEADER;
    }
    if (at + 2 > end)
        return fields;
    if (type == TYPE_IPV4)
        fields.dscp = at[1] >> 2;
    else if (type == TYPE_IPV6)
        fields.dscp = frame_read16(at) >> 6 & 63;
    else if (frame_is_mpls(type) && at + 3 <= end)
        fields.exp = at[2] >> 1 & 7;
    return fields;
}

/* The set of classes that the frame's tags and markings match. */
FRAME_INLINE uint32_t frame_classes(const struct class_table *table,
                                    const struct frame_fields *fields)
{
    return table->by_dscp[fields->dscp] | table->by_pcp[fields->pcp] | table->by_exp[fields->exp] |
           table->by_vlan[fields->vlan];
}

/* The first of a set that is not empty. BPF has no instruction for it. */
FRAME_INLINE uint32_t frame_first_class(uint32_t classes)
{
#ifdef __bpf__
    const uint32_t first = classes & -classes;
    return (first & 0xaaaa ? 1 : 0) | (first & 0xcccc ? 2 : 0) | (first & 0xf0f0 ? 4 : 0) |
           (first & 0xff00 ? 8 : 0);
#else
    return (uint32_t)__builtin_ctz(classes);
#endif
}

/* The set of classes in which the frame is excess. */
FRAME_INLINE uint32_t frame_excess_classes(const struct class_table *table,
                                           const struct frame_fields *fields)
{
    return table->excess_by_dscp[fields->dscp] | -(uint32_t)fields->dei;
}

/* The lane of a frame that matches `classes`, which may be none. */
FRAME_INLINE uint8_t first_lane(const struct class_table *table, uint32_t classes,
                                uint32_t excess_classes)
{
    const uint32_t class = frame_first_class(classes ? classes : table->default_class);
    return lane_of(class, excess_classes >> class & 1);
}

/* `matched` is the set of classes that the frame matches in other ways than by its fields. */
FRAME_INLINE uint8_t frame_lane(const struct class_table *table, const struct frame_fields *fields,
                                uint32_t matched)
{
    return first_lane(table, matched | frame_classes(table, fields),
                      frame_excess_classes(table, fields));
}
