/* The classes of one port by address and by transport port. Never changed once built. */
#pragma once

#include "dataplane/packet/headers.h"
#include "dataplane/packet/prefixes.h"

enum service_protocol { SERVICE_TCP, SERVICE_UDP, SERVICE_SCTP, SERVICE_PROTOCOLS };

struct port_range {
    uint16_t first, last;
    uint8_t protocol; /* an enum service_protocol */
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

/* SERVICE_PROTOCOLS for a packet without ports. */
FRAME_INLINE uint32_t headers_service(const struct headers *headers)
{
    return headers_carry(headers, PROTOCOL_TCP)    ? SERVICE_TCP
           : headers_carry(headers, PROTOCOL_UDP)  ? SERVICE_UDP
           : headers_carry(headers, PROTOCOL_SCTP) ? SERVICE_SCTP
                                                   : SERVICE_PROTOCOLS;
}

/* Adds to each of up to PREFIX_BURST sets the classes that its packet matches. */
void endpoints_match(const struct endpoints *endpoints, const struct headers packets[],
                     uint32_t count, uint32_t classes[]);
