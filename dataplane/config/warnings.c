/* Settings that are valid, but probably not what their author wants. */
#include <math.h>
#include <string.h>

#include "dataplane/config/derived.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/config/units.h"
#include "dataplane/config/warner.h"

/* TCP opens with ten segments back to back (RFC 6928), and loses its pace in a smaller bucket. */
static const double TCP_LEAST_BURST_BYTES = 15000, TCP_BURST_S = 0.2;

static void check_burst(const struct warner *warner, uint32_t frame, const char *key,
                        uint32_t bytes, struct rate rate)
{
    const double for_tcp = fmax(TCP_LEAST_BURST_BYTES, TCP_BURST_S * rate_per_second(rate) / 8);
    if (bytes < frame)
        say(warner,
            "%s = %u is too small to pass a full frame of %u bytes; raise it, to %.0f for TCP", key,
            bytes, frame, for_tcp);
    else if (bytes < floor(fmin(for_tcp, UINT32_MAX)))
        say(warner,
            "%s = %u is too small to carry TCP at %cir; raise it to %s, or cap the class with "
            "max-rate, which makes packets wait instead",
            key, bytes, *key, for_tcp > TCP_LEAST_BURST_BYTES ? "200 ms" : "15 kB");
}

static void check_impatience(const struct warner *warner, const struct port_config *port,
                             uint32_t index)
{
    if (port->scheduler != SCHEDULER_IMPATIENCE) {
        say(warner, "impatience has no effect; set scheduler = impatience on port %s", port->name);
        return;
    }
    const struct class_config *class = &port->classes[index];
    if (!class->reserve || port->pushout == PUSHOUT_OFF)
        say(warner, "its share holds only while it has packets waiting, and others can fill the "
                    "buffer; give it a reserve, with pushout on");
    const double packets = 1.0 / (class->impatience + 1), wire = class_wire_share(port, index);
    if (index > 0 && fabs(wire / packets - 1) > 0.05)
        say(warner,
            "its share of %.1f%% counts packets; with these sizes that is %.1f%% of the "
            "bandwidth",
            100 * packets, 100 * wire);
}

static void check_sharing(const struct warner *warner, const struct port_config *port,
                          uint32_t index)
{
    const struct class_config *class = &port->classes[index];
    const bool has_neighbour =
        (index > 0 && class[-1].weight) || (index + 1 < port->class_count && class[1].weight);
    if (class->weight && !has_neighbour)
        say(warner, "weight has no effect; give a class next to it one too");
    if (port->rate.unit && class->max_rate.unit == port->rate.unit &&
        class->max_rate.milli >= port->rate.milli)
        say(warner, "max-rate has no effect, since the port is no faster; lower it");
    const bool is_held_back = (class->weight && has_neighbour) || class->max_rate.unit != RATE_NONE;
    if (is_held_back && class->limit.unit == LIMIT_NONE && class->queue != QUEUE_FQ_CODEL &&
        port->class_count > 1 && (class->exempt || !port->subscribers))
        say(warner,
            "what exceeds its %s waits, and can fill the buffer for all classes; give it a limit, "
            "such as 20 ms",
            class->max_rate.unit != RATE_NONE ? "max-rate" : "share");
    if (class->exempt && !port->subscribers)
        say(warner, "exempt has no effect; it is for a port with subscribers");
}

static void check_queue(const struct warner *warner, const struct class_config *class)
{
    const char *idle = class->target_s     ? "target"
                       : class->interval_s ? "interval"
                       : class->ecn        ? "ecn"
                                           : NULL;
    if (class->queue == QUEUE_FIFO && idle)
        say(warner, "%s has no effect; set queue = codel or fq-codel", idle);
    else if (class->interval_s && class->target_s >= class->interval_s)
        say(warner, "target is no shorter than interval; it should be 5 to 10%% of it");
    if (class->tcp.transfer_bytes && !class->load[COMMITTED].value && !class->load[EXCESS].value)
        say(warner, "tcp-transfer says only how the class's load comes; give it a load");
}

static void check_class(const struct warner *warner, const struct port_config *port, uint32_t index)
{
    const struct class_config *class = &port->classes[index];
    const struct meter_config *meter = &class->meter;
    if (meter->cir.unit != RATE_NONE)
        check_burst(warner, port_full_frame(port), "cbs", meter->cbs, meter->cir);
    if (meter->pir.unit != RATE_NONE)
        check_burst(warner, port_full_frame(port), "pbs", meter->pbs, meter->pir);
    if (class->impatience)
        check_impatience(warner, port, index);
    if ((class->reserve || class->loss_priority) && port->pushout == PUSHOUT_OFF)
        say(warner, "%s has no effect; set pushout = oldest or newest on port %s",
            class->reserve ? "reserve" : "loss-priority", port->name);
    check_sharing(warner, port, index);
    check_queue(warner, class);
}

static void check_port(const struct warner *warner, const struct port_config *port)
{
    if (!port->buffer && port->rate.unit != RATE_NONE)
        say(warner, "rate has no effect without a buffer; add a line such as buffer = 64");
    if ((port->host_rule_count || port->kernel_drop) && strncasecmp(port->device, "xdp:", 4) != 0)
        say(warner, "host and kernel-drop act only on a device such as xdp:eth1; remove them");
    if (port->tx_ring &&
        (port_has_xdp_socket(port) || strncmp(port->device, "net_af_packet", 13) == 0))
        say(warner, "tx-ring does nothing on a kernel interface, whose socket has a TX ring as "
                    "long as rx-ring; `ethtool -G NAME tx N` sets the NIC's own");
    if (!port->subscribers &&
        (port->direction != DIRECTION_DOWN || port->subscriber_mode != SUBSCRIBERS_SHAPE))
        say(warner, "direction and subscriber-mode have no effect; name a file in subscribers");
    if (port->subscribers && port->subscriber_mode == SUBSCRIBERS_POLICE &&
        port->subscribers->first_leaf > 0)
        say(warner, "subscriber-mode = police meters each subscriber alone, so the caps of its "
                    "nodes are not enforced; use shape for that");
    if (port->traffic.inputs && port->traffic.arrivals != ARRIVALS_SLOTTED)
        say(warner, "inputs has no effect; set arrivals = slotted");
    if ((port->traffic.on_time_s || port->traffic.off_time_s) &&
        port->traffic.arrivals != ARRIVALS_ON_OFF)
        say(warner, "on-time and off-time have no effect; set arrivals = on-off");
    double committed = 0;
    for (uint32_t i = 0; port->rate.unit != RATE_NONE && i < port->class_count; i++)
        committed += port->classes[i].meter.cir.unit ? 0 : class_load(port, i, COMMITTED);
    if (committed > 1 + 1e-9)
        say(warner,
            "the committed load is %.3g times the rate, so no buffer can hold it; lower the "
            "loads, or mark some traffic as excess",
            committed);
}

void config_warnings(const struct config *config, void (*warn)(void *context, const char *text),
                     void *context)
{
    for (size_t i = 0; i < config->file_count; i++) {
        const struct named_file *file = &config->files[i];
        struct error text;
        error_format(&text, "%s:1: it is empty, and so matches nothing; has an export failed?",
                     file->name);
        if (!file->text[strspn(file->text, " \t\n")])
            warn(context, text.text);
    }
    for (uint32_t i = 0; i < config->port_count; i++) {
        const struct port_config *port = &config->ports[i];
        const struct warner warner = {warn,   context,    config->origin,
                                      "port", port->name, port->line};
        check_port(&warner, port);
        for (uint32_t c = 0; c < port->class_count; c++) {
            const struct warner of_class = warner_of_class(warner, &port->classes[c]);
            check_class(&of_class, port, c);
        }
        warn_of_matching(&warner, port);
        if (port->subscribers)
            notes_tell(&port->subscribers->warnings, warn, context);
    }
}
