/* The classes of one port by address and by transport port. Never changed once built. */
#pragma once

#include "dataplane/packet/headers.h"
#include "dataplane/packet/prefixes.h"

enum port_protocol { PORTS_TCP, PORTS_UDP, PORTS_SCTP, PORT_PROTOCOLS };

struct port_range {
    uint16_t first, last;
    uint8_t protocol; /* an enum port_protocol */
    uint8_t class;
};

struct endpoints {
    /* A prefix's value is a set of one class. Sorted once built. */
    struct prefix *prefixes[ENDS];
    size_t prefix_counts[ENDS];
    struct port_range *ranges;
    size_t range_count;

    uint32_t addressed, ported;            /* the sets of classes that have prefixes, and ports */
    struct prefix_table *by_address[ENDS]; /* NULL without prefixes */
    uint16_t (*by_port)[UINT16_MAX + 1];   /* by protocol; NULL without ranges */
};

/* Start from zeroed memory on the heap, add to it, and build. */
void endpoints_add_prefix(struct endpoints *endpoints, enum end end, uint32_t class,
                          struct prefix prefix);
void endpoints_add_range(struct endpoints *endpoints, struct port_range range);
void endpoints_build(struct endpoints *endpoints);
void endpoints_destroy(struct endpoints *endpoints);

static inline uint8_t protocol_of_ports(enum port_protocol protocol)
{
    return protocol == PORTS_TCP   ? PROTOCOL_TCP
           : protocol == PORTS_UDP ? PROTOCOL_UDP
                                   : PROTOCOL_SCTP;
}

/* Adds to each of up to PREFIX_BURST sets the classes that its packet matches. */
void endpoints_match(const struct endpoints *endpoints, const struct headers packets[],
                     uint32_t count, uint32_t classes[]);
