#include "dataplane/packet/endpoints.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

/* Doubles the list whenever its count is a power of two. */
static void *with_room(void *list, size_t count, size_t size)
{
    return count & (count - 1) ? list : must_resize(list, (count ? 2 * count : 1) * size);
}

void endpoints_add_prefix(struct endpoints *endpoints, enum end end, uint32_t class,
                          struct prefix prefix)
{
    const size_t count = endpoints->prefix_counts[end]++;
    endpoints->prefixes[end] = with_room(endpoints->prefixes[end], count, sizeof prefix);
    prefix.value = 1U << class;
    endpoints->prefixes[end][count] = prefix;
    endpoints->addressed |= prefix.value;
}

void endpoints_add_range(struct endpoints *endpoints, struct port_range range)
{
    endpoints->ranges = with_room(endpoints->ranges, endpoints->range_count, sizeof range);
    endpoints->ranges[endpoints->range_count++] = range;
    endpoints->ported |= 1U << range.class;
}

void endpoints_build(struct endpoints *endpoints)
{
    for (enum end end = 0; end < ENDS; end++) {
        const size_t count = endpoints->prefix_counts[end];
        prefixes_sort(endpoints->prefixes[end], count);
        if (count)
            endpoints->by_address[end] =
                prefix_table_create(endpoints->prefixes[end], count, PREFIX_VALUES_UNITE, 0);
    }
    if (!endpoints->range_count)
        return;
    /* Written all over, so that the packet path meets no page fault. */
    const size_t bytes = PORT_PROTOCOLS * sizeof *endpoints->by_port;
    endpoints->by_port = memset(must_resize(NULL, bytes), 0, bytes);
    for (size_t i = 0; i < endpoints->range_count; i++) {
        const struct port_range *range = &endpoints->ranges[i];
        for (uint32_t port = range->first; port <= range->last; port++)
            endpoints->by_port[range->protocol][port] |= (uint16_t)(1U << range->class);
    }
}

void endpoints_destroy(struct endpoints *endpoints)
{
    for (enum end end = 0; end < ENDS; end++) {
        free(endpoints->prefixes[end]);
        prefix_table_destroy(endpoints->by_address[end]);
    }
    free(endpoints->ranges);
    free(endpoints->by_port);
    free(endpoints);
}

/* PORT_PROTOCOLS for a packet without ports. */
static inline enum port_protocol ports_of(const struct headers *headers)
{
    return headers_carry(headers, PROTOCOL_TCP)    ? PORTS_TCP
           : headers_carry(headers, PROTOCOL_UDP)  ? PORTS_UDP
           : headers_carry(headers, PROTOCOL_SCTP) ? PORTS_SCTP
                                                   : PORT_PROTOCOLS;
}

void endpoints_match(const struct endpoints *endpoints, const struct headers packets[],
                     uint32_t count, uint32_t classes[])
{
    for (uint32_t i = 0; endpoints->by_port && i < count; i++) {
        const uint32_t protocol = ports_of(&packets[i]);
        if (protocol != PORT_PROTOCOLS)
            classes[i] |= endpoints->by_port[protocol][packets[i].ports[SOURCE]] |
                          endpoints->by_port[protocol][packets[i].ports[DESTINATION]];
    }
    for (enum end end = 0; end < ENDS; end++) {
        if (!endpoints->by_address[end])
            continue;
        struct address_view addresses[PREFIX_BURST];
        uint32_t found[PREFIX_BURST];
        for (uint32_t i = 0; i < count; i++)
            addresses[i] = (struct address_view){
                packets[i].ip ? headers_address(&packets[i], end) : NULL, packets[i].version};
        prefix_table_find(endpoints->by_address[end], addresses, count, found);
        for (uint32_t i = 0; i < count; i++)
            classes[i] |= found[i];
    }
}
