#include "dataplane/daemon/snapshot.h"

#include "dataplane/base/util.h"
#include "dataplane/config/units.h"
#include "dataplane/daemon/cache_lines.h"
#include "dataplane/daemon/jobs.h"
#include "dataplane/daemon/ports.h"
#include "dataplane/protocol/accounts.h"
#include "dataplane/protocol/profile_json.h"
#include "dataplane/protocol/react_json.h"

enum { SUBSCRIBERS_A_ROUND = 128 };

struct port_snapshot {
    uint64_t time;
    struct tx_counts tx;
    struct rx_counts rx_queues[MAX_RX_QUEUES];
    struct engine_stats accounts;
    struct react_counts recent_senders, senders;
    struct profile *profile;
};

struct snapshot {
    struct forwarder *forwarder;
    struct worker_counts workers[MAX_CORES];
    uint64_t times[MAX_CORES];
    struct port_snapshot ports[];
};

static void copy_tx_port(const struct tx_port *tx, struct port_snapshot *copy)
{
    copy->time = tx->polled_at;
    copy->tx = tx->counts;
    if (!tx->qdisc)
        return;
    engine_snapshot(tx->qdisc->engine, tx->polled_at, &copy->accounts);
    react_recent(tx->react, tx->polled_at, &copy->recent_senders);
    copy->senders = tx->react->counts;
    if (copy->profile)
        profile_snapshot(copy->profile, tx->profile, tx->polled_at);
}

static void copy_counters(struct worker *worker, void *context)
{
    struct snapshot *snapshot = context;
    const struct forwarder *forwarder = snapshot->forwarder;
    snapshot->workers[worker - forwarder->workers] = worker->counts;
    snapshot->times[worker - forwarder->workers] = worker->now;
    FOR_EACH_PORT (port, forwarder) {
        struct port_snapshot *copy = &snapshot->ports[port - forwarder->ports];
        if (port->owner == worker)
            copy_tx_port(port->tx, copy);
        for (uint32_t queue = 0; queue < port->device.rx_queues; queue++)
            if (port->pollers[queue] == worker)
                copy->rx_queues[queue] = port->rx_queues[queue].counts;
    }
}

static void set_seconds(json_t *object, const char *key, uint64_t ns)
{
    json_object_set_new(object, key, json_real((double)ns / 1e9));
}

static void add_set_up(json_t *out, const struct port *port)
{
    const struct rate rate = port->qdisc ? port->qdisc->rules.rate : (struct rate){0};
    if (rate.unit != RATE_NONE)
        json_object_set_new(out, rate.unit == RATE_BITS ? "rate_bps" : "rate_pps",
                            json_real(rate_per_second(rate)));
    json_object_update_new(out,
                           json_pack("{ss ss? so si}", "device", port->config->device, "forward",
                                     port->forward ? port->forward->config->name : NULL, "cpu",
                                     port->owner ? json_integer(port->owner->cpu) : json_null(),
                                     "max_buffer", (int)port->max_buffer));
}

static json_t *buffer_json(const struct port *port, const struct port_snapshot *copy)
{
    const struct subscribers *subscribers = port->config->subscribers;
    json_t *out = accounts_json(port->config, &copy->accounts);
    set_seconds(out, "time_s", copy->time);
    if (port->qdisc->rules.rate.unit != RATE_NONE)
        accounts_set_use(out, (double)copy->time / 1e9);
    if (subscribers)
        json_set_count(out, "subscribers", subscribers->count - subscribers->first_leaf);
    react_add_json(out, &copy->recent_senders);
    if (copy->profile) {
        json_object_set_new(out, "profile", profile_json(copy->profile));
        json_object_set_new(out, "senders",
                            react_counts_json(&copy->senders, port->config->class_count));
    }
    return out;
}

static json_t *port_json(const struct forwarder *forwarder, struct port *port,
                         struct port_snapshot *copy)
{
    FOR_EACH_PORT (from, forwarder)
        if (from->xdp && from->forward == port && port->qdisc)
            xdp_port_add_drops(from->xdp, &copy->accounts);
    json_t *out = port->qdisc ? buffer_json(port, copy) : port_outline_json(port->config);
    add_set_up(out, port);
    port_add_counters(out, port, copy->rx_queues, &copy->tx);
    return out;
}

static json_t *core_json(const struct worker *worker, const struct worker_counts *counts)
{
    json_t *out = json_object();
    json_set_count(out, "cpu", worker->cpu);
    json_set_count(out, "stalls", counts->stalls);
    set_seconds(out, "stalled_s", counts->stalled_ns);
    set_seconds(out, "longest_stall_s", counts->longest_stall_ns);
    set_seconds(out, "slept_s", counts->slept_ns);
    set_seconds(out, "kernel_s", counts->kernel_ns);
    set_seconds(out, "longest_job_s", counts->longest_job_ns);
    return out;
}

json_t *mbufs_json(struct mbuf_counts counts)
{
    return json_pack("{sI sI}", "total", (json_int_t)counts.total, "in_use",
                     (json_int_t)counts.in_use);
}

static json_t *render(struct snapshot *snapshot)
{
    struct forwarder *forwarder = snapshot->forwarder;
    json_t *out = json_object(), *ports = json_array(), *cores = json_array();
    uint64_t time = 0;
    for (uint32_t i = 0; i < forwarder->worker_count; i++) {
        time = RTE_MAX(time, snapshot->times[i]);
        if (forwarder->workers[i].load)
            json_array_append_new(cores, core_json(&forwarder->workers[i], &snapshot->workers[i]));
    }
    for (uint32_t i = 0; i < forwarder->port_count; i++)
        json_array_append_new(ports,
                              port_json(forwarder, &forwarder->ports[i], &snapshot->ports[i]));
    set_seconds(out, "uptime_s", tsc_clock_ns(&forwarder->clock));
    set_seconds(out, "time_s", time);
    json_object_set_new(out, "ports", ports);
    json_object_set_new(out, "cores", cores);
    json_object_set_new(out, "mbufs", mbufs_json(forwarder_mbufs(forwarder)));
    return out;
}

json_t *snapshot_json(struct forwarder *forwarder, bool with_profiles, struct error *error)
{
    /* Unlike calloc's, this memory is touched here, so the polling cores meet no page fault. */
    struct snapshot *snapshot AUTO_FREE = must_allocate_lines(
        1, sizeof(*snapshot) + forwarder->port_count * sizeof(snapshot->ports[0]));
    snapshot->forwarder = forwarder;
    for (uint32_t i = 0; i < forwarder->port_count; i++)
        if (with_profiles && forwarder->ports[i].qdisc)
            snapshot->ports[i].profile = must_allocate_lines(1, sizeof(struct profile));
    json_t *out =
        forwarder_ask(forwarder, copy_counters, snapshot, error) ? render(snapshot) : NULL;
    for (uint32_t i = 0; i < forwarder->port_count; i++)
        free(snapshot->ports[i].profile);
    return out;
}

struct reading {
    const struct port *port;
    struct subscriber_sample *sample;
    uint32_t next;
};

static void copy_subscribers(struct worker *worker, void *context)
{
    struct reading *reading = context;
    if (reading->port->owner != worker)
        return;
    const struct tx_port *tx = reading->port->tx;
    const uint32_t count = tx->qdisc->subscribers->count;
    const uint32_t end = min32(reading->next + SUBSCRIBERS_A_ROUND, count);
    subscriber_sample_fill(reading->sample, tx->qdisc->engine, tx->qdisc->policers, tx->polled_at,
                           reading->next, end);
    reading->next = end;
    worker->mailbox.again = end < count;
}

struct subscriber_sample *snapshot_subscribers(struct forwarder *forwarder, const struct port *port,
                                               struct error *error)
{
    struct reading reading = {port, subscriber_sample_create(port->config->subscribers), 0};
    if (forwarder_ask(forwarder, copy_subscribers, &reading, error))
        return reading.sample;
    free(reading.sample);
    return NULL;
}
