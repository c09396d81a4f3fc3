#include "dataplane/daemon/wiring.h"
#include "dataplane/config/derived.h"

#include "dataplane/base/util.h"
#include "dataplane/daemon/cache_lines.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/ports.h"
#include "dataplane/daemon/qdisc_setup.h"
#include "dataplane/daemon/tx_setup.h"
#include "dataplane/devices/device_name.h"

static bool is_far(const struct worker *worker, const struct port *port)
{
    const int node = rte_eth_dev_socket_id(port->device.id);
    return device_is_pci(port->config->device) && node >= 0 &&
           node != (int)rte_lcore_to_socket_id(worker->lcore);
}

/* The least loaded core on the device's NUMA node, or failing that on any. Ties avoid `busy`. */
static struct worker *choose_worker(struct forwarder *forwarder, const struct port *port,
                                    const struct worker *busy)
{
    struct worker *best = forwarder->workers;
    uint64_t least = UINT64_MAX;
    for (uint32_t i = 0; i < forwarder->worker_count; i++) {
        struct worker *worker = &forwarder->workers[i];
        const uint64_t cost =
            (uint64_t)is_far(worker, port) << 32 | worker->load << 1 | (worker == busy);
        if (cost < least) {
            least = cost;
            best = worker;
        }
    }
    if (is_far(best, port))
        forwarder_log("warning: CPU %u and port %s are on different NUMA nodes, which is slower; "
                      "give --cpu a CPU of node %d",
                      best->cpu, port->config->name, rte_eth_dev_socket_id(port->device.id));
    best->load++;
    return best;
}

static bool is_fed(const struct forwarder *forwarder, const struct port *port)
{
    FOR_EACH_PORT (from, forwarder)
        if (from->forward == port)
            return true;
    return false;
}

static bool transmits_by_kernel(const char *device)
{
    return xdp_interface(device) || device_is(device, "net_af_") || device_is(device, "net_tap") ||
           device_is(device, "net_pcap");
}

static void add_tx_port(struct forwarder *forwarder, struct port *port)
{
    struct tx_port *tx = port->tx = must_allocate_lines(1, sizeof(*tx));
    tx->device = port->device.id;
    tx->pool = port->settings.one_pool ? port->pool : NULL;
    tx->link_down = port_must_wait(port);
    tx->reclaims_in_tx = device_is(port->device.info.driver_name, "net_af_xdp");
    port->owner = choose_worker(forwarder, port, NULL);
    port->owner->tx_ports[port->owner->tx_count++] = tx;
    tx->clock = forwarder->clock;
    tx->kernel_ns =
        transmits_by_kernel(port->config->device) ? &port->owner->counts.kernel_ns : NULL;
    tx->idle = forwarder->may_sleep ? &port->owner->idle : NULL;
}

static bool add_buffer(struct port *port, struct error *error)
{
    struct tx_port *tx = port->tx;
    port->qdisc = qdisc_create(port->config, port->link.speed_bps, NULL, error);
    tx_port_use(tx, port->qdisc);
    tx->react = must_allocate_lines(1, sizeof(*tx->react));
    tx->profile = must_allocate_lines(1, sizeof(*tx->profile));
    profile_init(tx->profile, port_profile_basis(port->config), 0);
    return port->qdisc;
}

static void give_rx_queue(struct worker *worker, struct rx_queue *rx)
{
    worker->rx_queues =
        must_resize(worker->rx_queues, (worker->rx_count + 1) * sizeof(struct rx_queue *));
    worker->rx_queues[worker->rx_count++] = rx;
}

static bool join_by_ring(struct rx_queue *rx, struct rx_source source, const struct port *to,
                         struct error *error)
{
    char *name AUTO_FREE = must_format("weir%u.%u", rx->device, rx->queue);
    rx->ring = rte_ring_create_elem(name, sizeof(struct handoff), HANDOFF_RING, to->pool->socket_id,
                                    RING_F_SP_ENQ | RING_F_SC_DEQ);
    if (!rx->ring)
        return fail(error, "no memory for a ring between cores; reserve more hugepages");
    rx->ids = must_allocate_lines(HANDOFF_SLOTS, sizeof(*rx->ids));
    rx->classifier = to->qdisc ? to->qdisc->classifier : NULL;
    source.ring = rx->ring;
    source.ring_ids = rx->ids;
    tx_port_add_source(to->tx, source, HANDOFF_RING);
    return true;
}

static bool add_rx_queue(struct forwarder *forwarder, struct port *port, uint16_t queue,
                         struct error *error)
{
    const struct port *to = port->forward;
    struct rx_queue *rx = &port->rx_queues[queue];
    *rx = (struct rx_queue){
        .device = port->device.id,
        .queue = queue,
        .max_frame = port_max_frame(port),
        .xdp = port->xdp,
    };
    struct worker *owner = (to ? to : port)->owner;
    const bool spread = port->device.rx_queues > 1 || !owner;
    struct worker *poller = port->pollers[queue] =
        spread ? choose_worker(forwarder, port, owner) : owner;
    struct rx_source source = {.xdp = port->xdp, .answers = port->tx ? port->tx->react : NULL};
    if (to && poller == owner) {
        source.rx = rx;
        tx_port_add_source(to->tx, source, port->device.rx_ring);
        return true;
    }
    give_rx_queue(poller, rx);
    return !to || join_by_ring(rx, source, to, error);
}

bool wiring_build(struct forwarder *forwarder, const struct cpu_list *cpus, struct error *error)
{
    forwarder->worker_count = cpus->count;
    forwarder->workers = must_allocate_lines(cpus->count, sizeof(struct worker));
    for (uint32_t i = 0; i < cpus->count; i++) {
        forwarder->workers[i].cpu = cpus->cpus[i];
        forwarder->workers[i].lcore = i + 1;
        forwarder->workers[i].clock = forwarder->clock;
        forwarder->workers[i].may_sleep = forwarder->may_sleep;
    }
    /* Ports with buffers have the most work, so they are spread first. */
    FOR_EACH_PORT (port, forwarder) {
        if (!port->config->buffer)
            continue;
        add_tx_port(forwarder, port);
        if (!add_buffer(port, error))
            return port_fail(forwarder->config, port->config, error);
    }
    FOR_EACH_PORT (port, forwarder)
        if (!port->tx && is_fed(forwarder, port))
            add_tx_port(forwarder, port);
    FOR_EACH_PORT (port, forwarder) {
        port->rx_queues = must_allocate_lines(port->device.rx_queues, sizeof(struct rx_queue));
        for (uint16_t queue = 0; queue < port->device.rx_queues; queue++)
            if (!add_rx_queue(forwarder, port, queue, error))
                return port_fail(forwarder->config, port->config, error);
    }
    return true;
}

void wiring_drop_held(struct forwarder *forwarder)
{
    FOR_EACH_PORT (port, forwarder) {
        for (uint32_t queue = 0; port->rx_queues && queue < port->device.rx_queues; queue++)
            rx_queue_drop_held(&port->rx_queues[queue]);
        if (port->tx)
            tx_port_drop_held(port->tx);
    }
}

void wiring_destroy(struct forwarder *forwarder)
{
    FOR_EACH_PORT (port, forwarder) {
        for (uint32_t queue = 0; port->rx_queues && queue < port->device.rx_queues; queue++) {
            rte_ring_free(port->rx_queues[queue].ring);
            free(port->rx_queues[queue].ids);
        }
        tx_port_destroy(port->tx);
        free(port->rx_queues);
        subscriber_history_free(&port->history);
        free(port->sample);
        json_decref(port->sampled_names);
    }
    for (uint32_t i = 0; i < forwarder->worker_count; i++)
        free(forwarder->workers[i].rx_queues);
    free(forwarder->workers);
}
