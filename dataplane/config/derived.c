#include "dataplane/config/derived.h"

#include <math.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/config/units.h"

enum { ROOMY_BUFFER = 16384, USUAL_MTU = 1500 };

/* Such senders fill any buffer, so a loss target alone would ask for one without end. */
static const double REACTING_WAIT_S = 0.1;

/* Only 0 gives 0, which stands for a key that is not set. */
static uint64_t nanoseconds(double seconds)
{
    return seconds ? (uint64_t)fmax(1, round(seconds * 1e9)) : 0;
}

void port_engine_rules(const struct port_config *port, struct engine_rules *rules)
{
    *rules = (struct engine_rules){
        .rate = port->rate,
        .min_length = MIN_FRAME,
        .overhead = port->overhead,
        .full_frame = port_full_frame(port),
        .buffer = port->buffer,
        .pushout = port->pushout,
        .scheduler = port->scheduler,
        .class_count = port->class_count,
    };
    if (port->subscribers && port->subscriber_mode == SUBSCRIBERS_SHAPE) {
        rules->nodes = port->subscribers->tree;
        rules->node_count = port->subscribers->count;
        rules->default_node = port->subscribers->fallback;
    }
    for (uint32_t i = 0; i < port->class_count; i++) {
        const struct class_config *class = &port->classes[i];
        rules->classes[i] = (struct class_rules){
            .threshold = class->threshold,
            .impatience = port->scheduler == SCHEDULER_IMPATIENCE ? class->impatience : 0,
            .reserve = port->pushout != PUSHOUT_OFF ? class->reserve : 0,
            /* A stated priority of n goes just ahead of the nth class in the file. */
            .loss_rank = class->loss_priority ? 2 * class->loss_priority : 2 * (i + 1) + 1,
            .weight = class->weight,
            .max_rate = class->max_rate,
            .limit = class->limit,
            .queue = class->queue,
            .target_ns = nanoseconds(class->target_s),
            .interval_ns = nanoseconds(class->interval_s),
            .l4s_threshold_ns = nanoseconds(class->l4s_threshold_s),
            .ecn = class->ecn && class->queue != QUEUE_FIFO,
            .exempt = class->exempt && port->subscribers,
        };
    }
}

void port_rewrite_rules(const struct port_config *port, struct rewrite_rules *rules)
{
    *rules = (struct rewrite_rules){0};
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct class_config *class = &port->classes[mark_class(lane)];
        rules->lanes[lane] = class->remark[mark_colour(lane)];
        rules->active |= rewrite_is_due(rules, lane) || class->l4s_threshold_s ||
                         (class->ecn && class->queue != QUEUE_FIFO);
    }
}

bool port_has_xdp_socket(const struct port_config *port)
{
    return strncasecmp(port->device, "xdp:", 4) == 0 ||
           strncmp(port->device, "net_af_xdp", 10) == 0;
}

uint32_t port_full_frame(const struct port_config *port)
{
    return (port->mtu ? port->mtu : USUAL_MTU) + ETHERNET_HEADER;
}

bool class_reacts(const struct class_config *class)
{
    return class->tcp.flows || class->tcp.transfer_bytes;
}

double class_wait_target_s(const struct class_config *class, bool reacts)
{
    return reacts && !class->max_wait_s && !class->max_p99_wait_s ? REACTING_WAIT_S
                                                                  : class->max_wait_s;
}

struct class_matches port_matches(const struct port_config *port)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    struct class_matches matches = {
        .count = port->class_count,
        .default_class = port->default_class,
        .endpoints = port->endpoints,
        .subscribers = port->subscribers ? port->subscribers->lookup : NULL,
        .needs_ids = port->subscribers || rules_need_ids(&rules),
    };
    for (uint32_t i = 0; i < matches.count; i++)
        matches.of[i] = &port->classes[i].match;
    return matches;
}

struct meter_configs port_meters(const struct port_config *port)
{
    struct meter_configs meters = {.count = port->class_count};
    for (uint32_t i = 0; i < meters.count; i++)
        meters.of[i] = &port->classes[i].meter;
    return meters;
}

/* The shortest window is a small part of a packet's wire time, so that faster ports fit too. */
struct profile_basis port_profile_basis(const struct port_config *port)
{
    struct profile_basis basis = {.shift = LEAST_SHIFT,
                                  .class_count = port->class_count ? port->class_count : 1};
    const double units = port->rate.unit == RATE_BITS ? 8 * MIN_FRAME : 1.0 / 16;
    const double ns = port->rate.milli ? units * 1e12 / (double)port->rate.milli : 0;
    while (basis.shift < MOST_SHIFT && (double)(UINT64_C(2) << basis.shift) <= ns)
        basis.shift++;
    return basis;
}

uint32_t port_max_buffer(const struct port_config *port)
{
    if (!port->buffer || port->max_buffer)
        return port->buffer ? port->max_buffer : 0;
    return min32(max32(ROOMY_BUFFER, 2 * port->buffer), MAX_BUFFER);
}

void port_heirs(const struct port_config *old, const struct port_config *port, uint8_t heirs[])
{
    for (uint32_t class = 0; class < old->class_count; class ++) {
        const int32_t same = port_find_class(port, old->classes[class].name);
        heirs[class] = (uint8_t)(same >= 0 ? (uint32_t)same : port->default_class);
    }
}

double mix_mean_bytes(const struct size_mix *mix)
{
    double mean = 0;
    for (uint32_t i = 0; i < mix->count; i++)
        mean += mix->sizes[i].share * mix->sizes[i].bytes;
    return mean;
}

static double wire_bits(const struct port_config *port, uint32_t length)
{
    return 8 * ((double)max32(length, MIN_FRAME) + port->overhead);
}

static double class_mean_wire_bits(const struct port_config *port, uint32_t class)
{
    const struct size_mix *mix = &port->classes[class].packet_size;
    double mean = 0;
    for (uint32_t i = 0; i < mix->count; i++)
        mean += mix->sizes[i].share * wire_bits(port, mix->sizes[i].bytes);
    return mean;
}

double class_wire_share(const struct port_config *port, uint32_t class)
{
    double weights[MAX_CLASSES] = {1}, total = 0;
    for (uint32_t i = 1; i < port->class_count; i++) {
        weights[i] = port->classes[i].impatience ? 1.0 / (port->classes[i].impatience + 1) : 0;
        weights[0] -= weights[i];
    }
    for (uint32_t i = 0; i < port->class_count; i++) {
        weights[i] *= port->rate.unit == RATE_PACKETS ? 1 : class_mean_wire_bits(port, i);
        total += weights[i];
    }
    return weights[class] / total;
}

static double seconds_for(const struct port_config *port, double bits)
{
    return (port->rate.unit == RATE_PACKETS ? 1 : bits) / rate_per_second(port->rate);
}

double port_wire_seconds(const struct port_config *port, uint32_t length)
{
    return seconds_for(port, wire_bits(port, length));
}

double class_mean_wire_seconds(const struct port_config *port, uint32_t class)
{
    return seconds_for(port, class_mean_wire_bits(port, class));
}

double class_load(const struct port_config *port, uint32_t class, enum colour colour)
{
    const struct load load = port->classes[class].load[colour];
    if (load.unit == RATE_NONE)
        return load.value;
    return class_packet_rate(port, class, colour) * class_mean_wire_seconds(port, class);
}

double class_packet_rate(const struct port_config *port, uint32_t class, enum colour colour)
{
    const struct load load = port->classes[class].load[colour];
    if (load.unit == RATE_NONE)
        return load.value / class_mean_wire_seconds(port, class);
    return load.unit == RATE_BITS ? load.value / class_mean_wire_bits(port, class) : load.value;
}
