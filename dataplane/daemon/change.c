#include "dataplane/daemon/change.h"

#include <strings.h>

#include "dataplane/config/derived.h"
#include "dataplane/daemon/jobs.h"
#include "dataplane/daemon/ports.h"
#include "dataplane/daemon/qdisc_setup.h"
#include "dataplane/daemon/record.h"
#include "dataplane/daemon/snapshot.h"

struct port_change {
    const struct port_config *config;
    struct predecessor old;
    struct qdisc *qdisc; /* NULL if the port's stays */
    bool ends_sample;
    struct subscriber_sample *last_counts; /* of the old subscribers, if they change */
};

struct change {
    struct forwarder *forwarder;
    struct config *config;
    struct port_change ports[MAX_PORTS];
};

static struct port_change *change_of(struct change *change, const struct port *port)
{
    return &change->ports[port - change->forwarder->ports];
}

static const char *fixed_key_changed(const struct port *port, const struct config *config,
                                     const struct port_config *new)
{
    const struct port_config *old = port->config;
    const char *old_forward = port->forward ? port->forward->config->name : "";
    const char *new_forward = new->forward < 0 ? "" : config->ports[new->forward].name;
    return strcmp(new->device, old->device) != 0       ? "device"
           : strcasecmp(new_forward, old_forward) != 0 ? "forward"
           : new->mtu != old->mtu                      ? "mtu"
           : new->rx_ring != old->rx_ring              ? "rx-ring"
           : new->tx_ring != old->tx_ring              ? "tx-ring"
           : new->rx_queues != old->rx_queues          ? "rx-queues"
           : new->promiscuous != old->promiscuous      ? "promiscuous"
                                                       : NULL;
}

static bool check_port(const struct port *port, const struct config *config,
                       const struct port_config *new, struct error *error)
{
    const char *key = fixed_key_changed(port, config, new);
    if (key)
        return fail(error, "%s cannot change live; keep it as it was, or restart the forwarder",
                    key);
    if (!new->buffer != !port->config->buffer)
        return fail(error, "a buffer cannot be added or removed live; restart the forwarder");
    if (RTE_MAX(new->buffer, new->max_buffer) > port->max_buffer)
        return fail(error,
                    "its buffer can grow live only to %u packets; restart the forwarder with a "
                    "larger max-buffer",
                    port->max_buffer);
    return true;
}

/* Ports are known by name, so their order in the file may change. */
static bool match_ports(struct change *change, struct error *error)
{
    const struct forwarder *forwarder = change->forwarder;
    const struct config *config = change->config;
    for (uint32_t i = 0; i < config->port_count; i++) {
        if (config_find_port(forwarder->config, config->ports[i].name) < 0) {
            error_format(error, "a port cannot be added or renamed live; restart the forwarder");
            return port_fail(config, &config->ports[i], error);
        }
    }
    FOR_EACH_PORT (port, forwarder) {
        const int32_t index = config_find_port(config, port->config->name);
        if (index < 0)
            return fail(error,
                        "%s: port %s cannot be removed live; keep it, or restart the forwarder",
                        config->origin, port->config->name);
        change_of(change, port)->config = &config->ports[index];
        if (!check_port(port, config, &config->ports[index], error))
            return port_fail(config, &config->ports[index], error);
    }
    return true;
}

static bool keeps_qdisc(const struct port *port, const struct port_config *new)
{
    /* A difference in padding would cost only a needless swap. */
    return !port->qdisc ||
           (qdisc_rate(new, port->link.speed_bps).milli == port->qdisc->rules.rate.milli &&
            memcmp((const char *)new, (const char *)port->config, sizeof(*new)) == 0);
}

static void read_occupancies(struct worker *worker, void *context)
{
    struct change *change = context;
    FOR_EACH_PORT (port, change->forwarder)
        if (port->owner == worker && port->qdisc)
            change_of(change, port)->old.occupancy =
                engine_occupancy(port->qdisc->engine, port->tx->polled_at);
}

static bool changes_subscribers(const struct port_config *old, const struct port_config *new)
{
    return old->subscribers != new->subscribers || old->subscriber_mode != new->subscriber_mode;
}

static bool build_qdiscs(struct change *change, struct error *error)
{
    if (!forwarder_ask(change->forwarder, read_occupancies, change, error))
        return false;
    FOR_EACH_PORT (port, change->forwarder) {
        struct port_change *next = change_of(change, port);
        if (keeps_qdisc(port, next->config))
            continue;
        next->old.qdisc = port->qdisc;
        port_heirs(port->config, next->config, next->old.heirs);
        next->qdisc = qdisc_create(next->config, port->link.speed_bps, &next->old, error);
        if (!next->qdisc)
            return port_fail(change->config, next->config, error);
        next->ends_sample = !sample_suits(port, next->config);
        if (port->config->subscribers && changes_subscribers(port->config, next->config) &&
            !(next->last_counts = snapshot_subscribers(change->forwarder, port, error)))
            return false;
    }
    return true;
}

static void swap_qdiscs(struct worker *worker, void *context)
{
    struct change *change = context;
    FOR_EACH_PORT (port, change->forwarder) {
        const struct port_change *own = change_of(change, port);
        if (port->owner == worker && own->qdisc) {
            tx_port_adopt(port->tx, own->qdisc, port_profile_basis(own->config), own->old.heirs);
            if (own->ends_sample)
                port->tx->sample = NULL;
        }
        const struct qdisc *fed = port->forward ? change_of(change, port->forward)->qdisc : NULL;
        for (uint32_t queue = 0; fed && queue < port->device.rx_queues; queue++)
            if (port->pollers[queue] == worker)
                port->rx_queues[queue].classifier = fed->classifier;
    }
}

static void move_subscribers(struct worker *worker, void *context)
{
    const struct forwarder *forwarder = context;
    FOR_EACH_PORT (port, forwarder)
        if (port->owner == worker && port->qdisc && !worker->mailbox.again)
            worker->mailbox.again = tx_port_adopt_more(port->tx);
}

static void commit(struct change *change)
{
    struct forwarder *forwarder = change->forwarder;
    FOR_EACH_PORT (port, forwarder)
        if (port->xdp)
            xdp_port_pause_drops(port->xdp);
    forwarder_run(forwarder, swap_qdiscs, change);
    forwarder_run(forwarder, move_subscribers, forwarder);
    FOR_EACH_PORT (port, forwarder) {
        struct port_change *next = change_of(change, port);
        if (changes_subscribers(port->config, next->config))
            subscriber_history_carry(&port->history, port->config, next->last_counts, next->config);
        port->config = next->config;
        if (next->qdisc) {
            qdisc_destroy(port->qdisc, next->qdisc);
            port->qdisc = next->qdisc;
        }
    }
    FOR_EACH_PORT (port, forwarder)
        if (port->xdp)
            xdp_port_change(port->xdp, port->config, port->forward ? port->forward->config : NULL);
    forwarder->config = change->config;
}

static enum outcome change_to(struct forwarder *forwarder, struct config *config,
                              struct error *error)
{
    struct change change = {.forwarder = forwarder, .config = config};
    if (!match_ports(&change, error))
        return OUTCOME_REFUSED;
    if (!build_qdiscs(&change, error)) {
        for (uint32_t i = 0; i < forwarder->port_count; i++) {
            qdisc_destroy(change.ports[i].qdisc, forwarder->ports[i].qdisc);
            free(change.ports[i].last_counts);
        }
        return OUTCOME_FAILED;
    }
    commit(&change);
    return OUTCOME_DONE;
}

enum outcome change_config(struct forwarder *forwarder, struct config *config, struct error *error)
{
    struct config *old = forwarder->config;
    const enum outcome outcome = change_to(forwarder, config, error);
    forwarder->changes += outcome == OUTCOME_DONE;
    config_free(outcome == OUTCOME_DONE ? old : config);
    return outcome;
}

bool change_follow_rates(struct forwarder *forwarder, struct error *error)
{
    FOR_EACH_PORT (port, forwarder)
        if (!keeps_qdisc(port, port->config))
            return change_to(forwarder, forwarder->config, error) == OUTCOME_DONE;
    return true;
}
