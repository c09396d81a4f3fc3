/* Gives each frame its subscriber. It never changes once built, so any core may share it. */
#pragma once

#include "dataplane/engine/mark.h"
#include "dataplane/packet/headers.h"
#include "dataplane/packet/prefixes.h"

/* Sorted, without repeats. Each value is a leaf of the tree. */
struct subscriber_keys {
    const struct prefix *prefixes;
    uint32_t count;
};

/* Two tags as the first 24 bits of an address, so that 100.7 wins over 100. 0 for no inner tag. */
static inline struct prefix vlan_prefix(uint32_t outer, uint32_t inner)
{
    return (struct prefix){
        .address = {(uint8_t)(outer >> 4), (uint8_t)(outer << 4 | inner >> 8), (uint8_t)inner},
        .length = inner ? 24 : 12,
        .version = 4};
}

static inline uint32_t vlan_prefix_outer(const struct prefix *prefix)
{
    return frame_read16(prefix->address) >> 4;
}

static inline uint32_t vlan_prefix_inner(const struct prefix *prefix)
{
    return frame_read16(prefix->address + 1) & 0xfff;
}

struct subscriber_lookup;

/* `end` is the address of a packet that counts. The keys are not kept. */
struct subscriber_lookup *subscriber_lookup_create(struct subscriber_keys addresses,
                                                   struct subscriber_keys vlans, enum end end,
                                                   uint32_t fallback);
void subscriber_lookup_destroy(struct subscriber_lookup *lookup);

/* Sets `subscriber` in up to PREFIX_BURST ids: by the longest prefix, else by the tags. */
void subscriber_lookup_burst(const struct subscriber_lookup *lookup, const struct headers headers[],
                             uint32_t count, struct packet_id ids[]);
