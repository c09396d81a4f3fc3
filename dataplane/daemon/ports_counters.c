/* What a port and its device have counted outside any buffer. */
#include "dataplane/daemon/ports.h"
#include "dataplane/devices/counters.h"
#include "dataplane/protocol/accounts.h"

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
    const struct device_losses lost = device_losses(&port->device);

    json_t *outside = json_object();
    json_set_count(outside, "rx_missed", lost.rx_missed);
    json_set_count(outside, "rx_no_mbuf", lost.rx_no_mbuf);
    json_set_count(outside, "rx_errors", lost.rx_errors);
    json_set_count(outside, "handoff", in.handoff_lost);
    json_set_count(outside, "no_forward", in.discarded);
    json_set_count(outside, "oversize", in.oversize);
    json_set_count(outside, "tx_refused", tx->refused);
    json_set_count(outside, "tx_errors", lost.tx_errors);
    json_object_set_new(out, "link",
                        json_pack("{sb sb sf}", "up", port->link.up, "held_down",
                                  port->device.is_held_down, "speed_bps",
                                  (double)port->link.speed_bps));
    json_set_count(out, "received", in.received);
    json_set_count(out, "transmitted", tx->transmitted);
    json_object_set_new(out, "outside", outside);
    if (port->xdp)
        json_object_set_new(out, "xdp", xdp_port_json(port->xdp, lost.ring_lost));
}
