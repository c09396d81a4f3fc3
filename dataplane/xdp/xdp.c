#include "dataplane/xdp/xdp.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "dataplane/base/util.h"
#include "dataplane/xdp/ledger.h"
#include "dataplane/xdp/program.h"
#include "dataplane/xdp/rules.h"

struct xdp_port {
    struct program_maps maps;
    uint64_t received[XDP_BANKS][SLOTS]; /* the polling cores add; the control thread reads */

    struct interface interface;
    char *vdev;
    int lock;
    bool claimed;
    struct port_config out; /* without classes if the port feeds no buffer */
    struct ledger ledger;
};

const char *xdp_interface(const char *device)
{
    static const char prefix[] = "xdp:";
    return strncasecmp(device, prefix, strlen(prefix)) == 0 ? device + strlen(prefix) : NULL;
}

static bool check_interface(const struct interface *interface, uint32_t queues, struct error *error)
{
    const char *name = interface->name;
    if (!interface->is_ethernet)
        return fail(error, "%s is not an Ethernet interface; Weir forwards Ethernet frames", name);
    /* What the NIC spreads to a queue without a socket would go to the kernel instead. */
    if (!interface->has_combined && (queues > 1 || interface->rx_queues > 1))
        return fail(error,
                    "DPDK can use only one queue of %s, which has no combined ones; leave out "
                    "`rx-queues`, and run `ethtool -L %s rx 1`%s",
                    name, name, interface->is_veth ? " and `ethtool -L PEER tx 1`" : "");
    if (queues != interface->rx_queues || queues > XDP_MAX_QUEUES)
        return fail(error,
                    "%s receives on %u queues and the port on %u; make them equal, and at most %d, "
                    "with `rx-queues` or `ethtool -L %s combined %u`",
                    name, interface->rx_queues, queues, XDP_MAX_QUEUES, name, queues);
    return true;
}

static bool make_vdev(struct xdp_port *xdp, uint32_t queues, struct error *error)
{
    char *path AUTO_FREE = program_path(error);
    if (!path)
        return false;
    if (strpbrk(path, ",=[") || strpbrk(xdp->interface.name, ",=["))
        return fail(error, "DPDK cannot take a name with ',', '=' or '[' in it: %s, %s; rename it",
                    xdp->interface.name, path);
    xdp->vdev = must_format("net_af_xdp_if%u,iface=%s,queue_count=%u,xdp_prog=%s",
                            xdp->interface.index, xdp->interface.name, queues, path);
    return true;
}

struct xdp_port *xdp_port_open(const struct port_config *port,
                               void (*warn)(void *context, const char *text), void *context,
                               struct error *error)
{
    const uint32_t queues = port->rx_queues ? port->rx_queues : 1;
    struct xdp_port *xdp = must_allocate(1, sizeof *xdp);
    xdp->lock = -1;
    ledger_init(&xdp->ledger);
    xdp->claimed = interface_find(xdp_interface(port->device), &xdp->interface, error) &&
                   check_interface(&xdp->interface, queues, error) &&
                   make_vdev(xdp, queues, error) &&
                   program_claim(&xdp->interface, &xdp->lock, warn, context, error);
    if (!xdp->claimed) {
        xdp_port_close(xdp);
        return NULL;
    }
    return xdp;
}

const char *xdp_port_vdev(const struct xdp_port *xdp)
{
    return xdp->vdev;
}

/* Receipts are read first, so that they never run ahead of the arrivals. */
static void update_ledger(struct xdp_port *xdp)
{
    for (uint32_t bank = 0; xdp->maps.shared && bank < XDP_BANKS; bank++) {
        uint64_t received[SLOTS];
        for (uint32_t slot = 0; slot < SLOTS; slot++)
            received[slot] = __atomic_load_n(&xdp->received[bank][slot], __ATOMIC_RELAXED);
        struct xdp_counters counters;
        if (program_read_counters(&xdp->maps, bank, &counters))
            ledger_post(&xdp->ledger, bank, &counters, received);
    }
}

bool xdp_port_start(struct xdp_port *xdp, const struct port_config *in,
                    const struct port_config *out, struct error *error)
{
    if (!program_maps_open(&xdp->maps, &xdp->interface, error))
        return false;
    xdp_port_change(xdp, in, out);
    return true;
}

void xdp_port_pause_drops(struct xdp_port *xdp)
{
    __atomic_store_n(&xdp->maps.shared->paused, 1, __ATOMIC_SEQ_CST);
}

void xdp_port_change(struct xdp_port *xdp, const struct port_config *in,
                     const struct port_config *out)
{
    static const struct port_config nowhere;
    struct xdp_shared *shared = xdp->maps.shared;
    const uint64_t generation = shared->generation + 1;
    const uint32_t bank = generation % XDP_BANKS;

    update_ledger(xdp);
    ledger_change(&xdp->ledger, bank, &xdp->out, out ? out : &nowhere);
    xdp->out = out ? *out : nowhere;
    xdp_rules_build(&shared->banks[bank], in, xdp->interface.mac, out);
    __atomic_store_n(&shared->generation, generation, __ATOMIC_RELEASE);
    __atomic_store_n(&shared->paused, 0, __ATOMIC_RELEASE);
}

/* Storing an unchanged value would take the cache line from the CPUs that run the program. */
void xdp_port_publish(struct xdp_port *xdp, uint32_t occupancy)
{
    struct xdp_shared *shared = xdp->maps.shared;
    if (__atomic_load_n(&shared->occupancy, __ATOMIC_RELAXED) != occupancy)
        __atomic_store_n(&shared->occupancy, occupancy, __ATOMIC_RELAXED);
    if (__atomic_load_n(&shared->unread, __ATOMIC_RELAXED) != 0)
        __atomic_store_n(&shared->unread, 0, __ATOMIC_RELAXED);
}

void xdp_port_received(struct xdp_port *xdp, const uint8_t *const frames[],
                       const uint32_t readable[], uint32_t count)
{
    const struct xdp_shared *shared = xdp->maps.shared;
    const uint32_t bank = __atomic_load_n(&shared->generation, __ATOMIC_ACQUIRE) % XDP_BANKS;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t slot = xdp_slot(&shared->banks[bank], frames[i], frames[i] + readable[i]);
        __atomic_fetch_add(&xdp->received[bank][slot], 1, __ATOMIC_RELAXED);
    }
}

void xdp_port_add_drops(struct xdp_port *xdp, struct engine_stats *stats)
{
    update_ledger(xdp);
    for (uint32_t c = 0; c < xdp->out.class_count; c++) {
        const struct ledger_entry *entry = &xdp->ledger.totals[lane_of(c, EXCESS)];
        struct account *account = &stats->classes[c].colours[EXCESS];
        account->offered += entry->dropped;
        account->offered_bytes += entry->dropped_bytes;
        account->dropped[DROP_KERNEL] += entry->dropped;
    }
}

json_t *xdp_port_json(struct xdp_port *xdp, uint64_t ring_lost)
{
    update_ledger(xdp);
    ledger_assign_loss(&xdp->ledger, ring_lost);
    json_t *counts = ledger_json(&xdp->ledger, &xdp->out);
    json_object_set_new(counts, "interface", json_string(xdp->interface.name));
    return counts;
}

void xdp_port_close(struct xdp_port *xdp)
{
    if (!xdp)
        return;
    if (xdp->claimed)
        program_detach(&xdp->interface);
    program_maps_close(&xdp->maps);
    if (xdp->lock >= 0)
        close(xdp->lock);
    free(xdp->vdev);
    free(xdp);
}
