#include "dataplane/dpdk/wiring.h"

#include "dataplane/base/util.h"
#include "dataplane/dpdk/cache_lines.h"
#include "dataplane/dpdk/device_name.h"
#include "dataplane/dpdk/ports.h"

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

static void add_outlet(struct forwarder *forwarder, struct port *port)
{
    struct outlet *outlet = port->outlet = must_allocate_lines(1, sizeof(*outlet));
    outlet->device = port->device.id;
    outlet->pool = port->settings.one_pool ? port->pool : NULL;
    outlet->link_down = port_must_wait(port);
    outlet->reclaims_in_tx = device_is(port->device.info.driver_name, "net_af_xdp");
    port->owner = choose_worker(forwarder, port, NULL);
    port->owner->outlets[port->owner->outlet_count++] = outlet;
}

static bool add_buffer(struct port *port, struct error *error)
{
    struct outlet *outlet = port->outlet;
    outlet->stage = port->stage = stage_create(port->config, port->link.speed_bps, NULL, 0, error);
    outlet->profile = must_allocate_lines(1, sizeof(*outlet->profile));
    profile_init(outlet->profile, port->config, 0);
    return port->stage;
}

static void give_inlet(struct worker *worker, struct inlet *inlet)
{
    worker->inlets =
        must_resize(worker->inlets, (worker->inlet_count + 1) * sizeof(struct inlet *));
    worker->inlets[worker->inlet_count++] = inlet;
}

static bool join_by_ring(struct inlet *inlet, const struct port *to, struct error *error)
{
    char *name AUTO_FREE = must_format("weir%u.%u", inlet->device, inlet->queue);
    inlet->ring = rte_ring_create_elem(name, sizeof(struct handoff), HANDOFF_RING,
                                       to->pool->socket_id, RING_F_SP_ENQ | RING_F_SC_DEQ);
    if (!inlet->ring)
        return fail(error, "no memory for a ring between cores; reserve more hugepages");
    inlet->sorter = to->stage ? to->stage->sorter : NULL;
    outlet_add_feed(to->outlet, (struct feed){.ring = inlet->ring, .xdp = inlet->xdp},
                    HANDOFF_RING);
    return true;
}

static bool add_inlet(struct forwarder *forwarder, struct port *port, uint16_t queue,
                      struct error *error)
{
    const struct port *to = port->forward;
    const uint32_t room = rte_pktmbuf_data_room_size(port_rx_pool(port)) - RTE_PKTMBUF_HEADROOM;
    struct inlet *inlet = &port->inlets[queue];
    *inlet = (struct inlet){
        .device = port->device.id,
        .queue = queue,
        .max_frame = to ? RTE_MIN(room, to->device.max_frame) : room,
        .xdp = port->xdp,
    };
    struct worker *owner = (to ? to : port)->owner;
    const bool spread = port->device.rx_queues > 1 || !owner;
    struct worker *poller = port->pollers[queue] =
        spread ? choose_worker(forwarder, port, owner) : owner;
    if (to && poller == owner) {
        outlet_add_feed(to->outlet, (struct feed){.inlet = inlet, .xdp = port->xdp},
                        port->device.rx_ring);
        return true;
    }
    give_inlet(poller, inlet);
    return !to || join_by_ring(inlet, to, error);
}

bool wiring_build(struct forwarder *forwarder, const struct cpu_list *cpus, struct error *error)
{
    forwarder->worker_count = cpus->count;
    forwarder->workers = must_allocate_lines(cpus->count, sizeof(struct worker));
    for (uint32_t i = 0; i < cpus->count; i++) {
        forwarder->workers[i].cpu = cpus->cpus[i];
        forwarder->workers[i].lcore = i + 1;
        forwarder->workers[i].clock = forwarder->clock;
    }
    /* Ports with buffers have the most work, so they are spread first. */
    FOR_EACH_PORT (port, forwarder) {
        if (!port->config->buffer)
            continue;
        add_outlet(forwarder, port);
        if (!add_buffer(port, error))
            return port_fail(forwarder->config, port->config, error);
    }
    FOR_EACH_PORT (port, forwarder)
        if (!port->outlet && is_fed(forwarder, port))
            add_outlet(forwarder, port);
    FOR_EACH_PORT (port, forwarder) {
        port->inlets = must_allocate_lines(port->device.rx_queues, sizeof(struct inlet));
        for (uint16_t queue = 0; queue < port->device.rx_queues; queue++)
            if (!add_inlet(forwarder, port, queue, error))
                return port_fail(forwarder->config, port->config, error);
    }
    return true;
}

void wiring_drop_held(struct forwarder *forwarder)
{
    FOR_EACH_PORT (port, forwarder) {
        for (uint32_t queue = 0; port->inlets && queue < port->device.rx_queues; queue++)
            inlet_drop_held(&port->inlets[queue]);
        if (port->outlet)
            outlet_drop_held(port->outlet);
    }
}

void wiring_destroy(struct forwarder *forwarder)
{
    FOR_EACH_PORT (port, forwarder) {
        for (uint32_t queue = 0; port->inlets && queue < port->device.rx_queues; queue++)
            rte_ring_free(port->inlets[queue].ring);
        outlet_destroy(port->outlet);
        free(port->inlets);
        free(port->sample);
    }
    for (uint32_t i = 0; i < forwarder->worker_count; i++)
        free(forwarder->workers[i].inlets);
    free(forwarder->workers);
}
