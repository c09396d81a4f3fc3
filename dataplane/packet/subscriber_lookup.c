#include "dataplane/packet/subscriber_lookup.h"

#include <stdlib.h>

#include "dataplane/base/util.h"

enum { NO_MATCH = MAX_PREFIX_VALUE };

struct subscriber_lookup {
    struct prefix_table *addresses;
    struct prefix_table *vlans; /* NULL if nobody has one */
    enum end end;
};

struct subscriber_lookup *subscriber_lookup_create(struct subscriber_keys addresses,
                                                   struct subscriber_keys vlans, enum end end,
                                                   uint32_t fallback)
{
    struct subscriber_lookup *lookup = must_allocate(1, sizeof *lookup);
    lookup->end = end;
    lookup->addresses = prefix_table_create(addresses.prefixes, addresses.count,
                                            LONGEST_PREFIX_WINS, vlans.count ? NO_MATCH : fallback);
    if (vlans.count)
        lookup->vlans =
            prefix_table_create(vlans.prefixes, vlans.count, LONGEST_PREFIX_WINS, fallback);
    return lookup;
}

void subscriber_lookup_destroy(struct subscriber_lookup *lookup)
{
    prefix_table_destroy(lookup->addresses);
    if (lookup->vlans)
        prefix_table_destroy(lookup->vlans);
    free(lookup);
}

static void find_by_tags(const struct subscriber_lookup *lookup, const struct headers headers[],
                         uint32_t count, struct packet_id ids[])
{
    struct prefix tags[PREFIX_BURST];
    struct address_view views[PREFIX_BURST];
    uint32_t leaves[PREFIX_BURST];
    for (uint32_t i = 0; i < count; i++) {
        const struct frame_fields *link = &headers[i].link;
        const bool counts = ids[i].subscriber == NO_MATCH && link->vlan != NO_VLAN;
        tags[i] = vlan_prefix(link->vlan, link->inner_vlan == NO_VLAN ? 0 : link->inner_vlan);
        views[i] = (struct address_view){tags[i].address, counts ? 4 : 0};
    }
    prefix_table_find(lookup->vlans, views, count, leaves);
    for (uint32_t i = 0; i < count; i++)
        if (ids[i].subscriber == NO_MATCH)
            ids[i].subscriber = leaves[i];
}

void subscriber_lookup_burst(const struct subscriber_lookup *lookup, const struct headers headers[],
                             uint32_t count, struct packet_id ids[])
{
    struct address_view views[PREFIX_BURST];
    uint32_t leaves[PREFIX_BURST];
    if (!count)
        return;
    for (uint32_t i = 0; i < count; i++)
        views[i] = (struct address_view){
            headers[i].ip ? headers_address(&headers[i], lookup->end) : NULL, headers[i].version};
    prefix_table_find(lookup->addresses, views, count, leaves);
    for (uint32_t i = 0; i < count; i++)
        ids[i].subscriber = leaves[i];
    if (lookup->vlans)
        find_by_tags(lookup, headers, count, ids);
}
