#include "tools/weirgen/clues.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/control.h"

enum { PLAIN_PORT = 9000, OTHER_PORT = 50000, MOST_PREFIXES = 64 };

/* From the ranges that are set aside for benchmarks: RFC 2544 and RFC 5180. */
static const struct flow plain_ends[] = {
    {.source = {198, 18, 0, 1}, .destination = {198, 19, 0, 1}},
    {.is_ipv6 = true,
     .source = {0x20, 1, 0, 2, [15] = 1},
     .destination = {0x20, 1, 0, 2, [15] = 2}},
};

struct ends {
    uint32_t count;
    struct flow pairs[COUNT_OF(plain_ends) + 3 * MAX_CLUES];
    struct flow previous; /* the address before this one, as a source */
};

/* An address is tried as the source, as the destination, and as that of the one before it. */
static void add_address(struct ends *ends, const uint8_t address[16], bool is_ipv6)
{
    if (ends->count + 3 > COUNT_OF(ends->pairs))
        return;
    struct flow from = plain_ends[is_ipv6], to = from;
    memcpy(from.source, address, sizeof from.source);
    memcpy(to.destination, address, sizeof to.destination);
    ends->pairs[ends->count++] = from;
    ends->pairs[ends->count++] = to;
    if (ends->previous.is_ipv6 == is_ipv6) {
        memcpy(to.source, ends->previous.source, sizeof to.source);
        ends->pairs[ends->count++] = to;
    }
    ends->previous = from;
}

static void add_number(struct clues *clues, unsigned long number)
{
    if (number <= UINT16_MAX && clues->number_count < MAX_CLUES)
        clues->numbers[clues->number_count++] = (uint16_t)number;
}

static void read_word(struct clues *clues, struct ends *ends, const char *word)
{
    uint8_t address[16] = {0};
    const struct servent *service;
    if (inet_pton(AF_INET, word, address) == 1)
        add_address(ends, address, false);
    else if (inet_pton(AF_INET6, word, address) == 1)
        add_address(ends, address, true);
    else if (*word >= '0' && *word <= '9')
        add_number(clues, strtoul(word, NULL, 0));
    else if ((service = getservbyname(word, NULL)))
        add_number(clues, ntohs((uint16_t)service->s_port));
}

static void add_flow(struct clues *clues, struct flow flow, uint8_t protocol, uint16_t source,
                     uint16_t destination)
{
    flow.protocol = protocol;
    flow.source_port = source;
    flow.destination_port = destination;
    if (clues->flow_count < MAX_CLUE_FLOWS)
        clues->flows[clues->flow_count++] = flow;
}

static void add_flows(struct clues *clues, const struct flow *ends)
{
    static const uint8_t protocols[] = {IPPROTO_UDP, IPPROTO_TCP, IPPROTO_SCTP};
    for (size_t p = 0; p < COUNT_OF(protocols); p++) {
        add_flow(clues, *ends, protocols[p], PLAIN_PORT, PLAIN_PORT);
        add_flow(clues, *ends, protocols[p], OTHER_PORT, OTHER_PORT);
        for (uint32_t n = 0; n < clues->number_count; n++) {
            const uint16_t port = clues->numbers[n];
            add_flow(clues, *ends, protocols[p], PLAIN_PORT, port);
            add_flow(clues, *ends, protocols[p], port, PLAIN_PORT);
            if (n > 0)
                add_flow(clues, *ends, protocols[p], clues->numbers[n - 1], port);
        }
    }
    add_flow(clues, *ends, ends->is_ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP, 0, 0);
    for (uint32_t n = 0; n < clues->number_count; n++)
        if (clues->numbers[n] <= UINT8_MAX)
            add_flow(clues, *ends, (uint8_t)clues->numbers[n], PLAIN_PORT, PLAIN_PORT);
}

/* Its first and its last address, in case an earlier class has taken one of them. */
static void add_prefix_flows(struct clues *clues, const struct prefix *prefix, enum end end)
{
    struct flow flow = plain_ends[prefix->version == 6];
    uint8_t *address = memcpy(end == SOURCE ? flow.source : flow.destination, prefix->address,
                              sizeof prefix->address);
    add_flows(clues, &flow);
    for (uint32_t bit = prefix->length; bit < (flow.is_ipv6 ? 128U : 32U); bit++)
        address[bit / 8] |= 0x80 >> bit % 8;
    add_flows(clues, &flow);
}

static void add_port_flows(struct clues *clues, uint8_t protocol, uint16_t port)
{
    for (size_t i = 0; i < COUNT_OF(plain_ends); i++) {
        add_flow(clues, plain_ends[i], protocol, PLAIN_PORT, port);
        add_flow(clues, plain_ends[i], protocol, port, port);
    }
}

static void add_endpoint_flows(struct clues *clues, const struct endpoints *endpoints,
                               uint32_t class)
{
    for (size_t i = 0; i < endpoints->range_count; i++) {
        const struct port_range *range = &endpoints->ranges[i];
        if (range->class != class)
            continue;
        add_port_flows(clues, protocol_of_ports(range->protocol), range->first);
        add_port_flows(clues, protocol_of_ports(range->protocol), range->last);
    }
    for (enum end end = 0; end < ENDS; end++)
        for (size_t i = 0, taken = 0; i < endpoints->prefix_counts[end] && taken < MOST_PREFIXES;
             i++)
            if (endpoints->prefixes[end][i].value == 1U << class && ++taken)
                add_prefix_flows(clues, &endpoints->prefixes[end][i], end);
}

void clues_gather(struct clues *clues, const struct port_config *port, uint32_t class)
{
    clues->number_count = clues->flow_count = 0;
    add_flow(clues, plain_ends[0], IPPROTO_UDP, PLAIN_PORT, PLAIN_PORT);
    const struct class_match *match = &port->classes[class].match;
    if (match->control) {
        add_port_flows(clues, IPPROTO_UDP, PORT_BFD);
        add_port_flows(clues, IPPROTO_TCP, PORT_BGP);
    }
    if (port->endpoints)
        add_endpoint_flows(clues, port->endpoints, class);

    /* Other flows are needed only to pass a filter, or to keep out of an earlier class's way. */
    bool any_filter = false;
    for (uint32_t c = 0; c < port->class_count; c++)
        any_filter |= port->classes[c].match.filter[0] != '\0';
    if (!any_filter && !port->endpoints)
        return;
    struct ends ends = {COUNT_OF(plain_ends), {plain_ends[0], plain_ends[1]}, plain_ends[0]};
    char *words AUTO_FREE = must_format("%s", match->filter);
    for (char *rest = words, *word; (word = strsep(&rest, " \t()[]/!&|=<>-"));)
        if (*word)
            read_word(clues, &ends, word);
    for (uint32_t i = 0; i < ends.count; i++)
        add_flows(clues, &ends.pairs[i]);
}
