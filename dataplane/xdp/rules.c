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
        rules->undecided = UINT32_MAX;
        return;
    }

    struct classifier classifier;
    classifier_init(&classifier, port_matches(out));
    rules->table = classifier.table;
    for (uint32_t c = 0; c < out->class_count; c++) {
        const struct class_config *class = &out->classes[c];
        if (classifier.filtered & ((1U << c) - 1))
            rules->undecided |= 1U << c;
        if (in->kernel_drop && !meters_excess(&class->meter))
            rules->drop_above[lane_of(c, EXCESS)] = class->threshold;
    }
}
