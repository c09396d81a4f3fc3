#include "tools/weirgen/clues.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

enum { PLAIN_PORT = 9000, OTHER_PORT = 50000 };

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
    if (clues->flow_count < MAX_FLOWS)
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

void clues_gather(struct clues *clues, const char *filter, bool any_filter)
{
    clues->number_count = clues->flow_count = 0;
    if (!any_filter) {
        add_flow(clues, plain_ends[0], IPPROTO_UDP, PLAIN_PORT, PLAIN_PORT);
        return;
    }
    struct ends ends = {COUNT_OF(plain_ends), {plain_ends[0], plain_ends[1]}, plain_ends[0]};
    char *words AUTO_FREE = must_format("%s", filter);
    for (char *rest = words, *word; (word = strsep(&rest, " \t()[]/!&|=<>-"));)
        if (*word)
            read_word(clues, &ends, word);
    for (uint32_t i = 0; i < ends.count; i++)
        add_flows(clues, &ends.pairs[i]);
}
