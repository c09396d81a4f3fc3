/* Defaults and checks that span several keys. */
#include <stdio.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/reader.h"

/* One section under check. A failed check leaves the line to blame in `*blamed`. */
struct check {
    const struct key_lines *lines;
    uint32_t *blamed;
    struct error *error;
};

static uint32_t line_of(const struct check *check, const char *name)
{
    for (size_t i = 0; i < config_key_count; i++)
        if (check->lines->of[i] && strcmp(config_keys[i].name, name) == 0)
            return check->lines->of[i];
    return 0;
}

#define refuse(check, key, ...) \
    (*(check)->blamed = line_of(check, key), fail((check)->error, key ": " __VA_ARGS__))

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
    return true;
}

static bool check_classes(struct port_config *port, const struct port_lines *lines,
                          struct check check)
{
    uint32_t reserved = 0;
    long double shares = 0;
    for (uint32_t i = 0; i < port->class_count; i++) {
        struct class_config *class = &port->classes[i];
        check.lines = &lines->classes[i];
        if (!class->packet_size.count)
            class->packet_size = port->traffic.packet_size;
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
        if (!check_meter(&class->meter, &check))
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
        const struct check of_port = {&lines->port, &blamed, error};
        const struct check of_traffic = {&lines->traffic, &blamed, error};
        if (!check_wiring(reader, i, &of_port) || !check_classes(port, lines, of_port) ||
            !check_traffic(port, &of_traffic))
            return fail_within(error, "%s:%u: ", config->origin, blamed);
    }
    return true;
}
