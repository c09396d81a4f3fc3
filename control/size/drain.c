#include "control/size/drain.h"

#include <math.h>

#include "dataplane/config/derived.h"

static double share_of(const struct port_config *port, uint32_t class, struct rate cap)
{
    struct port_config capped = *port;
    capped.rate = cap;
    return class_mean_wire_seconds(port, class) / class_mean_wire_seconds(&capped, class);
}

double class_cap_share(const struct port_config *port, uint32_t class)
{
    const struct rate cap = port->classes[class].max_rate;
    return cap.unit == RATE_NONE ? 1 : share_of(port, class, cap);
}

/* Of the nodes at the top, but for an uncapped `default`, which as a rule has little to send. */
static double tree_share(const struct port_config *port)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    uint64_t bps = 0;
    for (uint32_t i = 0; i < rules.node_count; i++) {
        if (rules.nodes[i].parent != NO_NODE)
            continue;
        if (!rules.nodes[i].max_bps && i != rules.default_node)
            return 1;
        bps += rules.nodes[i].max_bps;
    }
    return bps ? share_of(port, port->default_class, (struct rate){1000 * bps, RATE_BITS}) : 1;
}

double drain_seconds(const struct port_config *port, const struct prediction *figures)
{
    double share = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        if (figures->classes[c].load[COMMITTED] + figures->classes[c].load[EXCESS] > 0)
            share += class_cap_share(port, c);
    return port->buffer * figures->packet_s /
           fmin(share > 0 ? fmin(share, 1) : 1, tree_share(port));
}
