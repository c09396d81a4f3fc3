#include "dataplane/xdp/rules.h"
#include "dataplane/config/derived.h"

#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/classifier.h"

_Static_assert((int)XDP_MAX_HOST_ENTRIES >= (int)MAX_HOST_RULES, "every host rule needs an entry");
_Static_assert(XDP_NEVER_DROP == NO_THRESHOLD, "a class without a threshold is never dropped");

/* The forwarder's RX ring is at least this long, unless `rx-ring` says otherwise. */
enum { USUAL_RING = 1024 };

static void add_host_rule(struct host_filter *host, const struct host_rule *rule)
{
    host->any = 1;
    switch (rule->kind) {
    case HOST_ARP:
        host->arp = 1;
        break;
    case HOST_LLDP:
        host->lldp = 1;
        break;
    case HOST_ND:
        host->nd = 1;
        break;
    case HOST_IPV4:
        memcpy(&host->ipv4[host->ipv4_count++], rule->address, sizeof host->ipv4[0]);
        break;
    case HOST_IPV6:
        memcpy(host->ipv6[host->ipv6_count++], rule->address, sizeof host->ipv6[0]);
        break;
    case HOST_TCP:
    case HOST_UDP:
        host->services[host->service_count++] =
            host_service(rule->kind == HOST_TCP ? PROTOCOL_TCP : PROTOCOL_UDP, rule->port);
        break;
    }
}

/*
 * Marked excess spends the tokens of a three-colour meter, and so changes the colours of later
 * packets. The meter has to see all of it.
 */
static bool meters_excess(const struct meter_config *meter)
{
    return meter->has_ebs || meter->pir.unit != RATE_NONE;
}

static void add_prefixes(struct xdp_rules *rules, const struct endpoints *endpoints, uint32_t class)
{
    for (enum end end = 0; end < ENDS; end++) {
        for (size_t i = 0; i < endpoints->prefix_counts[end]; i++) {
            const struct prefix *prefix = &endpoints->prefixes[end][i];
            if (prefix->value != 1U << class)
                continue;
            if (rules->prefix_count == XDP_MAX_PREFIXES) {
                rules->opaque |= prefix->value;
                return;
            }
            struct xdp_prefix *entry = &rules->prefixes[rules->prefix_count++];
            *entry = (struct xdp_prefix){
                .version = prefix->version, .end = end, .classes = prefix->value};
            memcpy(entry->address, prefix->address, sizeof entry->address);
            for (uint32_t bit = 0; bit < prefix->length; bit++)
                ((uint8_t *)entry->mask)[bit / 8] |= 0x80 >> bit % 8;
        }
    }
}

/* Earlier classes come first, since every later class depends on their being read whole. */
static void add_endpoints(struct xdp_rules *rules, const struct endpoints *endpoints)
{
    FOR_EACH_BIT (class, endpoints->addressed)
        add_prefixes(rules, endpoints, class);
    for (size_t i = 0; i < endpoints->range_count; i++) {
        const struct port_range *range = &endpoints->ranges[i];
        if (i < XDP_MAX_RANGES)
            rules->ranges[rules->range_count++] =
                (struct xdp_range){range->first, range->last - range->first,
                                   protocol_of_ports(range->protocol), 1U << range->class};
        else
            rules->opaque |= 1U << range->class;
    }
}

void xdp_rules_build(struct xdp_rules *rules, const struct port_config *in, const uint8_t mac[6],
                     const struct port_config *out)
{
    memset(rules, 0, sizeof *rules);
    memcpy(rules->host.mac, mac, sizeof rules->host.mac);
    for (uint32_t i = 0; i < in->host_rule_count; i++)
        add_host_rule(&rules->host, &in->host_rules[i]);
    rules->unread_allowance = (in->rx_ring ? min32(in->rx_ring, XDP_FILL_MBUFS) : USUAL_RING) / 2;
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        rules->drop_above[lane] = XDP_NEVER_DROP;
    if (!out || out->class_count == 0) {
        rules->opaque = UINT32_MAX;
        return;
    }

    struct classifier classifier;
    classifier_init(&classifier, port_matches(out));
    rules->table = classifier.table;
    rules->opaque = classifier.filtered;
    rules->control = classifier.control;
    if (out->endpoints)
        add_endpoints(rules, out->endpoints);
    /* With subscribers, a threshold is on each one's own occupancy, or their meters must see all.
     */
    if (!in->kernel_drop || out->subscribers)
        return;
    for (uint32_t c = 0; c < out->class_count; c++) {
        const struct class_config *class = &out->classes[c];
        if (!meters_excess(&class->meter))
            rules->drop_above[lane_of(c, EXCESS)] = class->threshold;
    }
}
