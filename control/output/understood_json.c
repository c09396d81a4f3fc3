#include "control/output/understood.h"

#include <stdlib.h>

#include "control/output/subscribers.h"
#include "dataplane/base/util.h"
#include "dataplane/config/addresses.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/units.h"
#include "dataplane/protocol/accounts.h"

enum { PREFIXES_SHOWN = 8 };

/* In a config, 0 stands for a key that is not set. */
static void set_count(json_t *object, const char *key, uint32_t count)
{
    if (count)
        json_object_set_new(object, key, json_integer(count));
}

static void set_number(json_t *object, const char *key, double number)
{
    if (number)
        json_object_set_new(object, key, json_finite(number));
}

static void set_text(json_t *object, const char *key, const char *text)
{
    if (*text)
        json_object_set_new(object, key, json_string(text));
}

static void set_flag(json_t *object, const char *key, bool flag)
{
    if (flag)
        json_object_set_new(object, key, json_true());
}

static void add_item(json_t *object, const char *key, const char *item)
{
    const char *list = json_string_value(json_object_get(object, key));
    json_object_set_new(object, key, list ? json_sprintf("%s, %s", list, item) : json_string(item));
}

static void set_endpoints(json_t *out, const struct endpoints *endpoints, uint32_t class)
{
    static const char *const keys[ENDS] = {"source", "destination"};
    for (enum end end = 0; end < ENDS; end++) {
        size_t count = 0;
        for (size_t i = 0; i < endpoints->prefix_counts[end]; i++)
            if (endpoints->prefixes[end][i].value == 1U << class && ++count <= PREFIXES_SHOWN)
                add_item(out, keys[end], format_prefix(&endpoints->prefixes[end][i]).text);
        char *more AUTO_FREE = must_format("and %zu more", count - PREFIXES_SHOWN);
        if (count > PREFIXES_SHOWN)
            add_item(out, keys[end], more);
    }
    for (size_t i = 0; i < endpoints->range_count; i++) {
        const struct port_range *range = &endpoints->ranges[i];
        const char *protocol = port_protocol_names[range->protocol];
        char *text AUTO_FREE = range->first == range->last
                                   ? must_format("%s/%u", protocol, range->first)
                                   : must_format("%s/%u-%u", protocol, range->first, range->last);
        if (range->class == class)
            add_item(out, "ports", text);
    }
}

static void set_members(json_t *object, const char *key, const uint64_t set[], uint32_t limit)
{
    char *text AUTO_FREE = format_set(set, limit);
    set_text(object, key, text);
}

static json_t *matching_json(const struct port_config *port, uint32_t index)
{
    const struct class_config *class = &port->classes[index];
    json_t *out = json_object();
    set_members(out, "dscp", &class->match.dscp, 64);
    set_members(out, "excess-dscp", &class->match.excess_dscp, 64);
    set_members(out, "pcp", &class->match.pcp, 8);
    set_members(out, "vlan", class->match.vlan, VLAN_IDS);
    set_members(out, "exp", &class->match.exp, 8);
    if (port->endpoints)
        set_endpoints(out, port->endpoints, index);
    set_text(out, "control", class->match.control ? "on" : "");
    set_text(out, "match", class->match.filter);
    return out;
}

static json_t *meter_json(const struct meter_config *meter)
{
    json_t *out =
        json_pack("{sf sI}", "cir_bps", rate_per_second(meter->cir), "cbs", (json_int_t)meter->cbs);
    if (meter->has_ebs)
        json_object_set_new(out, "ebs", json_integer(meter->ebs));
    set_number(out, "pir_bps", rate_per_second(meter->pir));
    set_count(out, "pbs", meter->pbs);
    return out;
}

static void set_remark(json_t *lane, const struct remark *remark)
{
    char *dscp AUTO_FREE = format_set(&(uint64_t){UINT64_C(1) << remark->dscp}, NO_DSCP);
    if (remark->sets_dscp)
        add_item(lane, "remark", dscp);
    if (remark->sets_dei)
        add_item(lane, "remark", "dei");
}

static void describe_sharing(json_t *out, const struct class_config *class)
{
    set_count(out, "weight", class->weight);
    set_number(out, class->max_rate.unit == RATE_BITS ? "max_rate_bps" : "max_rate_pps",
               rate_per_second(class->max_rate));
    if (class->limit.unit == LIMIT_NS)
        set_number(out, "limit_s", (double)class->limit.value / 1e9);
    else if (class->limit.unit != LIMIT_NONE)
        json_set_count(out, class->limit.unit == LIMIT_BYTES ? "limit_bytes" : "limit_packets",
                       class->limit.value);
    set_flag(out, "exempt", class->exempt);
    set_text(out, "queue", queue_names[class->queue]);
    set_number(out, "l4s_threshold_s", class->l4s_threshold_s);
    if (class->queue == QUEUE_FIFO)
        return;
    set_number(out, "target_s", class->target_s);
    set_number(out, "interval_s", class->interval_s);
    json_object_set_new(out, "ecn", json_boolean(class->ecn));
}

/* What the config says of the senders, which leaves the rest to a fit or to the defaults. */
static void describe_senders(json_t *class, const struct tcp_config *tcp)
{
    json_auto_t *out = json_object();
    if (tcp->flows_given)
        json_set_count(out, "flows", tcp->flows);
    set_number(out, "transfer_bytes", tcp->transfer_bytes);
    set_number(out, "least_rtt_s", tcp->least_rtt_s);
    set_number(out, "most_rtt_s", tcp->most_rtt_s);
    for (uint32_t kind = 0;
         (tcp->kind_given || tcp->flows || tcp->transfer_bytes) && kind < TCP_KINDS; kind++)
        set_number(out, tcp_names[kind], tcp->shares[kind]);
    if (tcp->ecn_given)
        json_object_set_new(out, "ecn", json_boolean(tcp->ecn));
    if (json_object_size(out))
        json_object_set(class, "tcp", out);
}

static void describe_class(json_t *out, const struct port_config *port, uint32_t index)
{
    const struct class_config *class = &port->classes[index];
    json_object_set_new(out, "matches", matching_json(port, index));
    set_flag(out, "default", index == port->default_class);
    if (class->meter.cir.unit != RATE_NONE)
        json_object_set_new(out, "meter", meter_json(&class->meter));
    set_count(out, "reserve", class->reserve);
    set_count(out, "loss_priority", class->loss_priority);
    set_count(out, "impatience", class->impatience);
    if (class->impatience) {
        set_number(out, "packet_share", 1.0 / (class->impatience + 1));
        set_number(out, "bandwidth_share", class_wire_share(port, index));
    }
    describe_sharing(out, class);
    describe_senders(out, &class->tcp);
    set_number(out, "mean_packet_bytes", mix_mean_bytes(&class->packet_size));
    set_number(out, "max_wait_s", class_wait_target_s(class, class_reacts(class)));
    set_number(out, "max_p99_wait_s", class->max_p99_wait_s);
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        json_t *lane = json_object_get(out, colour_names[colour]);
        set_remark(lane, &class->remark[colour]);
        set_number(lane, "max_loss", class->max_loss[colour]);
        if (port->rate.unit == RATE_NONE && class->load[colour].value)
            continue;
        const bool loaded = class->load[colour].value;
        json_object_set_new(lane, "load",
                            json_finite(loaded ? class_load(port, index, colour) : 0));
        set_number(lane, "rate_pps", loaded ? class_packet_rate(port, index, colour) : 0);
    }
}

json_t *understood_port_json(const struct config *config, const struct port_config *port)
{
    json_t *out = port_outline_json(port);
    set_text(out, "device", port->device);
    set_text(out, "forward", port->forward >= 0 ? config->ports[port->forward].name : "");
    set_flag(out, "follow_link", port->follow_link);
    if (!port->buffer)
        return out;
    set_number(out, port->rate.unit == RATE_BITS ? "rate_bps" : "rate_pps",
               rate_per_second(port->rate));
    json_object_set_new(out, "overhead", json_integer(port->overhead));
    set_count(out, "max_buffer", port_max_buffer(port));
    set_text(out, "pushout", pushout_names[port->pushout]);
    set_text(out, "scheduler", scheduler_names[port->scheduler]);
    set_number(out, "min_use", port->min_use);
    if (port->subscribers) {
        json_object_set_new(out, "subscribers", subscriber_tree_json(port));
        set_text(out, "direction", direction_names[port->direction]);
        set_text(out, "subscriber_mode", subscriber_mode_names[port->subscriber_mode]);
        if (port->subscriber_mode == SUBSCRIBERS_POLICE)
            set_number(out, "subscriber_burst_s", port->subscriber_burst_s);
    }
    json_t *traffic = json_object();
    set_text(traffic, "arrivals", arrivals_names[port->traffic.arrivals]);
    set_count(traffic, "inputs", port->traffic.inputs);
    set_number(traffic, "on_time_s", port->traffic.on_time_s);
    set_number(traffic, "off_time_s", port->traffic.off_time_s);
    set_text(traffic, "service", service_names[port->traffic.service]);
    json_object_set_new(out, "traffic", traffic);
    for (uint32_t i = 0; i < port->class_count; i++)
        describe_class(json_array_get(json_at(out, "classes"), i), port, i);
    return out;
}
