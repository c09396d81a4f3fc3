/* Defaults and checks that span several keys. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/reader.h"
#include "dataplane/config/units.h"

/* One section under check. A failed check leaves the line to blame in `*blamed`. */
struct check {
    const struct reader *reader;
    const struct key_lines *lines;
    uint32_t *blamed;
    struct error *error;
};

static uint32_t line_of(const struct check *check, const char *name)
{
    return key_line(check->lines, name);
}

#define refuse(check, key, ...) \
    (*(check)->blamed = line_of(check, key), fail((check)->error, key ": " __VA_ARGS__))

/* A burst that is given as a time is what `rate` brings in that time. */
static bool resolve_burst(const struct check *check, const char *key, struct rate rate,
                          uint32_t *bytes)
{
    const uint32_t line = line_of(check, key);
    if (!line)
        return true;
    char *value AUTO_FREE = reader_value(check->reader, line);
    double seconds = 0;
    if (!parse_seconds(value, &seconds, check->error))
        return true;
    const double size = ceil(seconds * rate_per_second(rate) / 8 - 1e-6);
    *check->blamed = line;
    if (size > UINT32_MAX)
        return fail(check->error, "%s: %s at this rate is over the limit of 4 GiB; shorten it", key,
                    value);
    *bytes = (uint32_t)size;
    return true;
}

static bool check_meter(struct meter_config *meter, const struct check *check)
{
    const bool cir = line_of(check, "cir"), pir = line_of(check, "pir");
    meter->has_ebs = line_of(check, "ebs");
    if (cir && !line_of(check, "cbs"))
        return refuse(check, "cir", "a meter needs a burst size; add cbs, such as cbs = 15000");
    if (!cir && line_of(check, "cbs"))
        return refuse(check, "cbs", "a meter needs a rate; add cir, such as cir = 20 Mbit/s");
    if (!cir && meter->has_ebs)
        return refuse(check, "ebs", "it needs a meter; add cir and cbs");
    if (pir && (!cir || !line_of(check, "pbs")))
        return refuse(check, "pir", "a two-rate meter needs cir, cbs and pbs too; add them");
    if (!pir && line_of(check, "pbs"))
        return refuse(check, "pbs", "it needs a peak rate; add pir");
    if (pir && meter->has_ebs)
        return refuse(check, "ebs",
                      "a meter has either ebs (RFC 2697) or pir and pbs (RFC 2698); "
                      "remove one");
    if (pir && meter->pir.milli < meter->cir.milli)
        return refuse(check, "pir", "it is below cir; make it at least as high");
    return resolve_burst(check, "cbs", meter->cir, &meter->cbs) &&
           resolve_burst(check, "ebs", meter->cir, &meter->ebs) &&
           resolve_burst(check, "pbs", meter->pir, &meter->pbs);
}

static bool check_sharing(const struct port_config *port, const struct class_config *class,
                          const struct check *check)
{
    if (class->weight && port->scheduler == SCHEDULER_FIFO)
        return refuse(check, "weight",
                      "scheduler = fifo serves in the order of arrival; remove one of them");
    if (class->weight && class->impatience)
        return refuse(check, "weight",
                      "a class has its share by weight or by impatience; remove one");
    return true;
}

static void fill_defaults(const struct port_config *port, struct class_config *class,
                          const struct check *check)
{
    if (!class->packet_size.count)
        class->packet_size = port->traffic.packet_size;
    if (!line_of(check, "ecn"))
        class->ecn = class->queue != QUEUE_FIFO;
    class->tcp.flows_given = line_of(check, "tcp-flows");
    class->tcp.kind_given = line_of(check, "tcp");
    class->tcp.ecn_given = line_of(check, "tcp-ecn");
    if (!class->tcp.kind_given)
        class->tcp.shares[TCP_CUBIC] = 1;
}

static bool check_classes(struct port_config *port, const struct port_lines *lines,
                          struct check check)
{
    uint32_t reserved = 0;
    long double shares = 0;
    for (uint32_t i = 0; i < port->class_count; i++) {
        struct class_config *class = &port->classes[i];
        check.lines = &lines->classes[i];
        fill_defaults(port, class, &check);
        const struct class_config *so_far = &port->classes[port->default_class];
        if (i > 0 && so_far->is_default && class->is_default)
            return refuse(&check, "default", "class %s is the default already; keep one",
                          so_far->name);
        if (!so_far->is_default)
            port->default_class = i;
        if (class->threshold != NO_THRESHOLD && class->threshold > port->buffer)
            return refuse(&check, "threshold",
                          "%u in class %s is above the buffer of %u; lower it, "
                          "or raise the buffer",
                          class->threshold, class->name, port->buffer);
        reserved += class->reserve;
        if (reserved >= port->buffer)
            return refuse(&check, "reserve",
                          "the reserves add up to %u, which leaves nothing of "
                          "the buffer of %u; lower them, or raise the buffer",
                          reserved, port->buffer);
        shares += class->impatience ? 1.0L / (class->impatience + 1) : 0;
        if (shares > 1 - 1e-15L)
            return refuse(&check, "impatience",
                          "the shares 1/(L+1) add up to %.3Lg, and must stay "
                          "below 1; raise some of the values",
                          shares);
        if (!check_meter(&class->meter, &check) || !check_sharing(port, class, &check))
            return false;
    }
    return true;
}

static bool check_traffic(const struct port_config *port, const struct check *check)
{
    const struct traffic_config *traffic = &port->traffic;
    if (traffic->arrivals == ARRIVALS_ON_OFF && (!traffic->on_time_s || !traffic->off_time_s))
        return refuse(check, "arrivals", "on-off needs its mean periods; add on-time and off-time");
    if (traffic->arrivals != ARRIVALS_SLOTTED)
        return true;
    if (!traffic->inputs)
        return refuse(check, "arrivals", "slotted needs the size of the switch; add inputs = N");
    double load = 0;
    for (uint32_t lane = 0; port->rate.unit != RATE_NONE && lane < port->class_count * COLOURS;
         lane++)
        load += class_load(port, mark_class(lane), mark_colour(lane));
    if (load > traffic->inputs * (1 + 1e-12))
        return refuse(check, "inputs",
                      "%u cannot bring a load of %.3g; add inputs, or lower the "
                      "loads",
                      traffic->inputs, load);
    return true;
}

static bool check_wiring(const struct reader *reader, uint32_t index, const struct check *check)
{
    struct config *config = reader->config;
    struct port_config *port = &config->ports[index];
    const char *forward = reader->ports[index].forward;
    if (*forward && (port->forward = config_resolve_port(config, forward, check->error)) < 0)
        return refuse(check, "forward", "%s", check->error->text);
    for (uint32_t other = 0; port->device[0] && other < index; other++)
        if (strcmp(config->ports[other].device, port->device) == 0)
            return refuse(check, "device", "port %s has the same one; give each port its own",
                          config->ports[other].name);
    if (port_has_xdp_socket(port) && (port->rx_ring & (port->rx_ring - 1)))
        return refuse(check, "rx-ring", "an XDP socket's ring must be a power of two; write %u",
                      2U << (31 - __builtin_clz(port->rx_ring)));
    if (port_has_xdp_socket(port) && port->mtu > MAX_XDP_MTU)
        return refuse(check, "mtu", "an XDP port takes no jumbo frames; its mtu is at most %d",
                      MAX_XDP_MTU);
    if (port->follow_link && (port->forward < 0 || port->forward == (int32_t)index))
        return refuse(check, "follow-link",
                      "it follows the link of another port; name that in forward");
    if (!port->buffer && line_of(check, "subscribers"))
        return refuse(check, "subscribers",
                      "they share a buffer; add a line such as buffer = 4096");
    if (port->max_buffer && port->buffer > port->max_buffer)
        return refuse(check, "buffer",
                      "%u is above the max-buffer of %u; lower it, or raise "
                      "max-buffer",
                      port->buffer, port->max_buffer);
    return true;
}

bool reader_finish(struct reader *reader, struct error *error)
{
    struct config *config = reader->config;
    for (uint32_t i = 0; i < config->port_count; i++) {
        struct port_config *port = &config->ports[i];
        const struct port_lines *lines = &reader->ports[i];
        if (!port->traffic.packet_size.count)
            parse_size_mix("imix", &port->traffic.packet_size, error);
        if (port->buffer && !port->class_count)
            port->classes[port->class_count++] =
                (struct class_config){.name = "default", .threshold = NO_THRESHOLD};
        uint32_t blamed = port->line;
        const struct check of_port = {reader, &lines->port, &blamed, error};
        const struct check of_traffic = {reader, &lines->traffic, &blamed, error};
        if (!check_wiring(reader, i, &of_port) || !check_classes(port, lines, of_port) ||
            !check_traffic(port, &of_traffic))
            return fail_within(error, "%s:%u: ", config->origin, blamed);
    }
    return true;
}
