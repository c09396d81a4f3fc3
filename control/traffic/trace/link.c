#include "control/traffic/trace/link.h"

#include <netpacket/packet.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/frame.h"

enum { LINK_ETHERNET = 1, LINK_COOKED = 113, LINK_COOKED_2 = 276, FROM_IP_VERSION = -1 };

static const struct link {
    uint32_t type; /* as in the registry of link-layer header types */
    uint32_t header_bytes;
    int32_t ether_type_at;
} links[] = {
    {0, 4, FROM_IP_VERSION},   /* BSD loopback */
    {108, 4, FROM_IP_VERSION}, /* OpenBSD loopback */
    {12, 0, FROM_IP_VERSION},  /* raw IP, under each of its five numbers */
    {14, 0, FROM_IP_VERSION},
    {101, 0, FROM_IP_VERSION},
    {228, 0, FROM_IP_VERSION},
    {229, 0, FROM_IP_VERSION},
    {104, 4, 2}, /* Cisco HDLC */
    {LINK_COOKED, 16, 14},
    {LINK_COOKED_2, 20, 0},
};

static uint32_t ether_type(const struct link *link, const struct capture_record *record)
{
    if (record->captured <= link->header_bytes)
        return 0;
    if (link->ether_type_at != FROM_IP_VERSION)
        return frame_read16(record->bytes + link->ether_type_at);
    const uint32_t version = record->bytes[link->header_bytes] >> 4;
    return version == 4 ? TYPE_IPV4 : version == 6 ? TYPE_IPV6 : 0;
}

/* What `tcpdump -i any` writes says which way each packet went, and in version 2 where. */
static void read_cooked(struct capture_record *record)
{
    const bool second = record->link_type == LINK_COOKED_2;
    record->direction = record->bytes[second ? 10 : 1] == PACKET_OUTGOING ? OUTBOUND : INBOUND;
    if (second)
        record->interface = frame_read16(record->bytes + 4) << 16 | frame_read16(record->bytes + 6);
}

bool link_to_ethernet(struct capture_record *record, uint8_t *space)
{
    const struct link *link = links;
    while (link < links + COUNT_OF(links) && link->type != record->link_type)
        link++;
    if (link == links + COUNT_OF(links))
        return record->link_type == LINK_ETHERNET;
    const uint32_t type = ether_type(link, record);
    const uint32_t header = min32(link->header_bytes, record->captured);
    if ((link->type == LINK_COOKED || link->type == LINK_COOKED_2) && header == link->header_bytes)
        read_cooked(record);
    memset(space, 0, ETHERNET_HEADER_BYTES);
    space[12] = (uint8_t)(type >> 8);
    space[13] = (uint8_t)type;
    memcpy(space + ETHERNET_HEADER_BYTES, record->bytes + header, record->captured - header);
    record->bytes = space;
    record->captured += ETHERNET_HEADER_BYTES - header;
    record->length += ETHERNET_HEADER_BYTES - header;
    return true;
}
