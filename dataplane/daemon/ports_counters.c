/* What a port and its device have counted outside any buffer. */
#include "dataplane/daemon/ports.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/protocol/accounts.h"

/* These drivers count an error each time that they refuse a packet, which we then offer again. */
static bool counts_refusals_as_errors(const struct device *device)
{
    const char *driver = device->info.driver_name;
    return device_is(driver, "net_vhost") || device_is(driver, "net_tap") ||
           device_is(driver, "net_af_xdp");
}

static uint64_t ring_lost(const json_t *entry)
{
    return (uint64_t)json_integer_value(json_object_get(entry, "ring_lost"));
}

/* The AF_XDP driver's own count misses what a full ring loses; our program's does not. */
static uint64_t xdp_ring_loss(const json_t *xdp)
{
    uint64_t lost = ring_lost(json_object_get(xdp, "unclassified"));
    size_t i;
    const json_t *class;
    json_array_foreach (json_object_get(xdp, "classes"), i, class)
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            lost += ring_lost(json_object_get(class, colour_names[colour]));
    return lost;
}

void port_add_counters(json_t *out, struct port *port, const struct rx_counts rx[],
                       const struct tx_counts *tx)
{
    struct rx_counts in = {0};
    for (uint32_t queue = 0; queue < port->device.rx_queues; queue++) {
        in.received += rx[queue].received;
        in.oversize += rx[queue].oversize;
        in.handoff_lost += rx[queue].handoff_lost;
        in.discarded += rx[queue].discarded;
    }
    struct rte_eth_stats nic = {0};
    rte_eth_stats_get(port->device.id, &nic);
    json_t *xdp = port->xdp ? xdp_port_json(port->xdp) : NULL;

    json_t *outside = json_object();
    json_set_count(outside, "rx_missed", xdp ? xdp_ring_loss(xdp) : nic.imissed);
    json_set_count(outside, "rx_no_mbuf", nic.rx_nombuf);
    json_set_count(outside, "rx_errors", nic.ierrors);
    json_set_count(outside, "handoff", in.handoff_lost);
    json_set_count(outside, "no_forward", in.discarded);
    json_set_count(outside, "oversize", in.oversize);
    json_set_count(outside, "tx_refused", tx->refused);
    json_set_count(outside, "tx_errors",
                   counts_refusals_as_errors(&port->device) ? 0 : nic.oerrors);
    json_object_set_new(
        out, "link",
        json_pack("{sb sf}", "up", port->link.up, "speed_bps", (double)port->link.speed_bps));
    json_set_count(out, "received", in.received);
    json_set_count(out, "transmitted", tx->transmitted);
    json_object_set_new(out, "outside", outside);
    if (xdp)
        json_object_set_new(out, "xdp", xdp);
}
