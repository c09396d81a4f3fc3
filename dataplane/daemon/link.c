#include "dataplane/daemon/link.h"

#include <signal.h>
#include <unistd.h>

#include "dataplane/base/program_options.h"
#include "dataplane/base/util.h"
#include "dataplane/daemon/change.h"
#include "dataplane/daemon/jobs.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/ports.h"
#include "dataplane/devices/events.h"

/* 10GBASE-T takes the longest to come up, at several seconds. */
enum { NEGOTIATION_SECONDS = 15, EXIT_SECONDS = 10 };

static void exit_at_once(int signal)
{
    (void)signal;
    _exit(EXIT_RUN_FAILED);
}

static bool devices_work(const struct forwarder *forwarder)
{
    devices_run_timers();
    FOR_EACH_PORT (port, forwarder) {
        const char *fault = device_fault(&port->device);
        if (!fault)
            continue;
        forwarder_log("port %s: its device %s; stopping, so that a restart can set it up again",
                      port->config->name, fault);
        /* A driver may wait for ever for a device that no longer answers. */
        signal(SIGALRM, exit_at_once);
        alarm(EXIT_SECONDS);
        return false;
    }
    return true;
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
    port->device.negotiating_until = 0;
    if (link.up && link.speed_bps)
        forwarder_log("port %s: link up at %g Gbit/s", port->config->name, link.speed_bps / 1e9);
    else
        forwarder_log("port %s: link %s", port->config->name, link.up ? "up" : "down");
    return true;
}

/* A link that we hold down, or have only just let go, is not; or a pair could never come up. */
static bool is_dead(const struct port *port)
{
    return !port->link.up && !port->device.is_held_down &&
           monotonic_ns() >= port->device.negotiating_until;
}

/* Leaders may have leaders, and may go round in a circle. */
static const struct port *dead_leader(const struct port *port)
{
    const struct port *far = port_leader(port);
    for (uint32_t steps = 0; far && far != port && steps < MAX_PORTS;
         steps++, far = port_leader(far))
        if (is_dead(far))
            return far;
    return NULL;
}

/* Returns whether it has taken the link down. One that is down by itself is left alone. */
static bool follow(struct port *port)
{
    struct device *device = &port->device;
    const struct port *dead = dead_leader(port);
    struct error error;
    if (!dead && device->is_held_down && !device->is_recovering &&
        device_hold_link(device, false, &error))
        device->negotiating_until = monotonic_ns() + NEGOTIATION_SECONDS * NS_PER_SECOND;
    const bool is_due = dead && port->link.up, tried = device->hold_was_due;
    device->hold_was_due = is_due;
    if (!is_due || tried)
        return false;
    if (!device_hold_link(device, true, &error)) {
        forwarder_log("warning: port %s: cannot take its link down (%s), though port %s's is dead",
                      port->config->name, error.text, dead->config->name);
        return false;
    }
    forwarder_log("port %s: link held down, since port %s's is dead", port->config->name,
                  dead->config->name);
    port->link.up = false;
    return true;
}

/* The routers have gone another way by the time that the link returns. */
static bool discards(const struct forwarder *forwarder, const struct port *port)
{
    FOR_EACH_PORT (other, forwarder)
        if (port_leader(other) && (other == port || port_leader(other) == port))
            return !port->link.up;
    return false;
}

static void pass_on_links(struct worker *worker, void *context)
{
    const struct forwarder *forwarder = context;
    FOR_EACH_PORT (port, forwarder) {
        if (port->owner != worker)
            continue;
        port->tx->link_down = port_must_wait(port);
        if (discards(forwarder, port))
            tx_port_discard(port->tx);
    }
}

bool links_follow(struct forwarder *forwarder)
{
    if (!devices_work(forwarder))
        return false;
    bool cores_have_work = false;
    FOR_EACH_PORT (port, forwarder)
        cores_have_work |= read_link(port);
    FOR_EACH_PORT (port, forwarder)
        cores_have_work |= follow(port) || discards(forwarder, port);
    struct error error;
    if (!change_follow_rates(forwarder, &error))
        forwarder_log("cannot follow a link's speed: %s", error.text);
    if (cores_have_work)
        forwarder_run(forwarder, pass_on_links, forwarder);
    return true;
}
