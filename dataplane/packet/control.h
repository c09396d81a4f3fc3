/* `control = on`: the frames that keep a link alive. XDP includes this, as frame.h. */
#pragma once

#include "dataplane/packet/headers.h"

enum { ROUTER_SOLICITATION = 133, NEIGHBOUR_SOLICITATION = 135, ICMPV6_REDIRECT = 137 };

/* BFD's are from RFC 5881, RFC 5883 and RFC 7130. group.h lists these too. */
enum {
    PORT_BGP = 179,
    PORT_BFD = 3784,
    PORT_BFD_ECHO,
    PORT_BFD_MULTIHOP = 4784,
    PORT_BFD_BUNDLE = 6784
};

/* Spanning tree and IS-IS have no EtherType, but an 802.2 header. */
FRAME_INLINE int control_is_in_llc(const uint8_t *llc, const uint8_t *end)
{
    enum { STP = 0x4242, OSI = 0xfefe, OSI_DATA = 0x81, SNAP = 0xaaaa };
    enum { CISCO = 0x000c, PER_VLAN_STP = 0x010b };
    if (llc + 8 > end)
        return 0;
    const uint32_t access_points = frame_read16(llc);
    return access_points == STP || (access_points == OSI && llc[3] != OSI_DATA) ||
           (access_points == SNAP && llc[3] == 0 && frame_read16(llc + 4) == CISCO &&
            frame_read16(llc + 6) == PER_VLAN_STP);
}

FRAME_INLINE int control_is_without_ip(const struct frame_fields *link, const uint8_t *end)
{
    /* From here on, PPP's numbers are LCP, authentication and the like (RFC 1661, section 2). */
    enum { FIRST_PPP_CONTROL = 0x8000 };
    const uint32_t type = link->type;
    if (type == TYPE_PPPOE_SESSION)
        return frame_ppp_protocol(link->payload, end) >= FIRST_PPP_CONTROL;
    if ((type && type < FIRST_TYPE) || type == TYPE_JUMBO_LLC)
        return control_is_in_llc(link->payload, end);
    return type == TYPE_ARP || type == TYPE_SLOW_PROTOCOLS || type == TYPE_LLDP ||
           type == TYPE_PPPOE_DISCOVERY;
}

FRAME_INLINE int control_is_bfd(uint32_t port)
{
    return port == PORT_BFD || port == PORT_BFD_ECHO || port == PORT_BFD_MULTIHOP ||
           port == PORT_BFD_BUNDLE;
}

FRAME_INLINE int control_is_in_ip(const struct headers *headers)
{
    if (headers_carry(headers, PROTOCOL_UDP))
        return control_is_bfd(headers->ports[DESTINATION]);
    if (headers_carry(headers, PROTOCOL_TCP))
        return headers->ports[SOURCE] == PORT_BGP || headers->ports[DESTINATION] == PORT_BGP;
    if (headers_carry(headers, PROTOCOL_ICMPV6)) {
        const uint32_t message = headers->ports[0] >> 8;
        return headers->version == 6 && message >= ROUTER_SOLICITATION &&
               message <= ICMPV6_REDIRECT;
    }
    return headers->transport_protocol == PROTOCOL_OSPF ||
           headers->transport_protocol == PROTOCOL_VRRP;
}

FRAME_INLINE int headers_are_control(const struct headers *headers, const uint8_t *end)
{
    return headers->version ? control_is_in_ip(headers)
                            : control_is_without_ip(&headers->link, end);
}
