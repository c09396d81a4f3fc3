#include "dataplane/daemon/link.h"

#include "dataplane/daemon/change.h"
#include "dataplane/daemon/jobs.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/ports.h"

static void pass_on_links(struct worker *worker, void *context)
{
    const struct forwarder *forwarder = context;
    FOR_EACH_PORT (port, forwarder)
        if (port->owner == worker)
            port->tx->link_down = port_must_wait(port);
}

/* Returns whether the link has changed. */
static bool read_link(struct port *port)
{
    struct link_state link = device_link(&port->device);
    if (!link.up || !link.speed_bps)
        link.speed_bps = port->link.speed_bps;
    if (link.up == port->link.up && link.speed_bps == port->link.speed_bps)
        return false;
    port->link = link;
    if (link.up && link.speed_bps)
        forwarder_log("port %s: link up at %g Gbit/s", port->config->name, link.speed_bps / 1e9);
    else
        forwarder_log("port %s: link %s", port->config->name, link.up ? "up" : "down");
    return true;
}

bool links_follow(struct forwarder *forwarder)
{
    bool changed = false;
    FOR_EACH_PORT (port, forwarder)
        changed |= read_link(port);
    struct error error;
    if (!change_follow_rates(forwarder, &error))
        forwarder_log("cannot follow a link's speed: %s", error.text);
    if (changed)
        forwarder_run(forwarder, pass_on_links, forwarder);
    return true;
}
