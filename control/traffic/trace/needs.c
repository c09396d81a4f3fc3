#include "control/traffic/trace/needs.h"

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

static const uint32_t MARKS_ROLES = ROLE_BIT(ROLE_DSCP) | ROLE_BIT(ROLE_TOS),
                      ADDRESS_ROLES = ROLE_BIT(ROLE_SOURCE) | ROLE_BIT(ROLE_DESTINATION),
                      PORT_ROLES = ROLE_BIT(ROLE_SOURCE_PORT) | ROLE_BIT(ROLE_DESTINATION_PORT);

/* A way to match packets, and the columns of which it needs one. */
struct criterion {
    bool used;
    const char *name;
    uint32_t roles;
};

enum { CRITERIA = 8 };

static void list_criteria(const struct port_config *port, uint32_t class,
                          struct criterion out[CRITERIA])
{
    const struct class_match *match = &port->classes[class].match;
    const struct endpoints *endpoints = port->endpoints;
    uint64_t vlans = 0;
    for (size_t i = 0; i < COUNT_OF(match->vlan); i++)
        vlans |= match->vlan[i];
    const struct criterion criteria[CRITERIA] = {
        {match->dscp || match->excess_dscp, "DSCP", MARKS_ROLES},
        {vlans, "VLAN", ROLE_BIT(ROLE_VLAN)},
        {match->pcp, "PCP", ROLE_BIT(ROLE_PCP)},
        {endpoints && endpoints->addressed >> class & 1, "address", ADDRESS_ROLES},
        {endpoints && endpoints->ported >> class & 1, "port", PORT_ROLES},
        {match->exp, "MPLS label", 0},
        {match->control, "control protocol", 0},
        {match->filter[0], "filter", 0},
    };
    for (size_t i = 0; i < CRITERIA; i++)
        out[i] = criteria[i];
}

static const struct class_config *first_flow_queue(const struct port_config *port)
{
    for (uint32_t class = 0; class < port->class_count; class ++)
        if (port->classes[class].queue == QUEUE_FQ_CODEL)
            return &port->classes[class];
    return NULL;
}

static uint32_t subscriber_roles(const struct port_config *port)
{
    return ROLE_BIT(ROLE_SUBSCRIBER) | ROLE_BIT(ROLE_VLAN) |
           ROLE_BIT(port->direction == DIRECTION_DOWN ? ROLE_DESTINATION : ROLE_SOURCE);
}

uint32_t wanted_roles(const struct port_config *port, bool ignores_ids)
{
    uint32_t roles = ROLE_BIT(ROLE_TIME) | ROLE_BIT(ROLE_GAP) | ROLE_BIT(ROLE_DATE) |
                     ROLE_BIT(ROLE_FRACTION) | ROLE_BIT(ROLE_LENGTH) | ROLE_BIT(ROLE_CLASS) |
                     ROLE_BIT(ROLE_COLOUR) | ROLE_BIT(ROLE_DIRECTION) | ROLE_BIT(ROLE_PROTOCOL);
    for (uint32_t class = 0; class < port->class_count; class ++) {
        struct criterion criteria[CRITERIA];
        list_criteria(port, class, criteria);
        for (size_t i = 0; i < CRITERIA; i++)
            roles |= criteria[i].used ? criteria[i].roles : 0;
        if (port->classes[class].match.filter[0])
            roles |= MARKS_ROLES | ADDRESS_ROLES | PORT_ROLES | ROLE_BIT(ROLE_VLAN);
    }
    if (ignores_ids || !port_matches(port).needs_ids)
        return roles;
    return roles | ROLE_BIT(ROLE_ECN) | ROLE_BIT(ROLE_TOS) |
           (first_flow_queue(port) ? ROLE_BIT(ROLE_FLOW) | ADDRESS_ROLES | PORT_ROLES : 0) |
           (port->subscribers ? subscriber_roles(port) : 0);
}

static void warn_of_classes(const struct port_config *port, uint32_t roles, const char *name)
{
    for (uint32_t class = 0; class < port->class_count; class ++) {
        struct criterion criteria[CRITERIA];
        list_criteria(port, class, criteria);
        for (size_t i = 0; i < CRITERIA; i++) {
            if (!criteria[i].used || roles & criteria[i].roles || class == port->default_class)
                continue;
            print_warning("%s: has no column for the class, nor for the %s by which class %s "
                          "matches, so its packets may count as %s; add one, name it with "
                          "--columns, or give a capture",
                          name, criteria[i].name, port->classes[class].name,
                          port->classes[port->default_class].name);
            return;
        }
    }
}

bool check_needs(const struct port_config *port, bool ignores_ids, uint32_t roles, const char *name,
                 struct error *error)
{
    if (!ignores_ids && port->subscribers && !(roles & subscriber_roles(port)))
        return fail(
            error,
            "%s: does not say whose each packet is, and port %s has subscribers; add a column "
            "headed subscriber or %s, or give a capture or a recording of this port",
            name, port->name, port->direction == DIRECTION_DOWN ? "destination" : "source");
    if (!(roles & ROLE_BIT(ROLE_CLASS)))
        warn_of_classes(port, roles, name);
    const struct class_config *class = ignores_ids ? NULL : first_flow_queue(port);
    if (class && !(roles & (ROLE_BIT(ROLE_FLOW) | PORT_ROLES)))
        print_warning(
            "%s: has no flow column, so class %s's fq-codel sees %s, and its figures may "
            "be far from the real ones; add one, or give a capture or a recording of this port",
            name, class->name,
            roles & ADDRESS_ROLES ? "one flow for each pair of addresses" : "a single flow");
    return true;
}
