#include <stdlib.h>

#include "control/cli/command.h"
#include "control/output/render.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/units.h"
#include "dataplane/protocol/accounts.h"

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

static void set_members(json_t *object, const char *key, const uint64_t set[], uint32_t limit)
{
    char *text AUTO_FREE = format_set(set, limit);
    set_text(object, key, text);
}

static json_t *matching_json(const struct class_config *class)
{
    json_t *out = json_object();
    set_members(out, "dscp", &class->match.dscp, 64);
    set_members(out, "excess-dscp", &class->match.excess_dscp, 64);
    set_members(out, "pcp", &class->match.pcp, 8);
    set_members(out, "vlan", class->match.vlan, VLAN_IDS);
    set_members(out, "exp", &class->match.exp, 8);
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

static void describe_class(json_t *out, const struct port_config *port, uint32_t index)
{
    const struct class_config *class = &port->classes[index];
    json_object_set_new(out, "matches", matching_json(class));
    if (class->meter.cir.unit != RATE_NONE)
        json_object_set_new(out, "meter", meter_json(&class->meter));
    set_count(out, "reserve", class->reserve);
    set_count(out, "loss_priority", class->loss_priority);
    set_count(out, "impatience", class->impatience);
    if (class->impatience) {
        set_number(out, "packet_share", 1.0 / (class->impatience + 1));
        set_number(out, "bandwidth_share", class_wire_share(port, index));
    }
    set_number(out, "mean_packet_bytes", mix_mean_bytes(&class->packet_size));
    set_number(out, "max_wait_s", class->max_wait_s);
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        json_t *lane = json_object_get(out, colour_names[colour]);
        set_number(lane, "max_loss", class->max_loss[colour]);
        if (port->rate.unit == RATE_NONE && class->load[colour].value)
            continue;
        const bool loaded = class->load[colour].value;
        json_object_set_new(lane, "load",
                            json_finite(loaded ? class_load(port, index, colour) : 0));
        set_number(lane, "rate_pps", loaded ? class_packet_rate(port, index, colour) : 0);
    }
}

static json_t *describe_port(const struct config *config, const struct port_config *port)
{
    json_t *out = port_outline_json(port);
    set_text(out, "device", port->device);
    set_text(out, "forward", port->forward >= 0 ? config->ports[port->forward].name : "");
    if (!port->buffer)
        return out;
    set_number(out, port->rate.unit == RATE_BITS ? "rate_bps" : "rate_pps",
               rate_per_second(port->rate));
    json_object_set_new(out, "overhead", json_integer(port->overhead));
    set_count(out, "max_buffer", port_max_buffer(port));
    set_text(out, "pushout", pushout_names[port->pushout]);
    set_text(out, "scheduler", scheduler_names[port->scheduler]);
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

static void print_matching(const json_t *classes)
{
    size_t i = 0;
    const json_t *class = NULL, *value = NULL;
    json_array_foreach (classes, i, class) {
        const char *key = NULL;
        char *text AUTO_FREE = must_format("%s:", json_text_at(class, "name"));
        const char *joint = " ";
        json_object_foreach (json_at(class, "matches"), key, value) {
            char *shorter AUTO_FREE = text;
            text = must_format("%s%s%s %s", shorter, joint, key, json_string_value(value));
            joint = "; ";
        }
        if (i + 1 == json_array_size(classes))
            render_text(stdout, "%s%swhatever matches no class", text, joint);
        else if (*joint == ';')
            render_text(stdout, "%s", text);
    }
}

static void print_table(const struct column columns[], size_t count, const json_t *rows)
{
    bool any = false;
    for (size_t row = 0; row < json_array_size(rows); row++)
        for (size_t i = 1; i < count; i++)
            any |= json_is_number(json_at(json_array_get(rows, row), columns[i].path));
    if (any) {
        putchar('\n');
        render_table(stdout, columns, count, rows);
    }
}

static void print_classes(const json_t *port)
{
    static const struct column rules[] = {
        {"class", "name", FORMAT_TEXT},
        {"threshold", "threshold", FORMAT_COUNT},
        {"reserve", "reserve", FORMAT_COUNT},
        {"loss-priority", "loss_priority", FORMAT_COUNT},
        {"impatience", "impatience", FORMAT_COUNT},
        {"packet share", "packet_share", FORMAT_PERCENT},
        {"bandwidth share", "bandwidth_share", FORMAT_PERCENT},
    };
    static const struct column meters[] = {
        {"class", "name", FORMAT_TEXT},
        {"cir", "meter.cir_bps", FORMAT_BIT_RATE},
        {"cbs bytes", "meter.cbs", FORMAT_COUNT},
        {"ebs bytes", "meter.ebs", FORMAT_COUNT},
        {"pir", "meter.pir_bps", FORMAT_BIT_RATE},
        {"pbs bytes", "meter.pbs", FORMAT_COUNT},
    };
    static const struct column traffic[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"load", "load", FORMAT_PERCENT},
        {"rate", "rate_pps", FORMAT_PACKET_RATE},
        {"mean bytes", "mean_packet_bytes", FORMAT_NUMBER},
        {"max loss", "max_loss", FORMAT_PROBABILITY},
        {"max wait", "max_wait_s", FORMAT_SECONDS},
    };
    json_auto_t *lanes = lane_rows(port);
    putchar('\n');
    print_matching(json_at(port, "classes"));
    print_table(rules, COUNT_OF(rules), json_at(port, "classes"));
    print_table(meters, COUNT_OF(meters), json_at(port, "classes"));
    print_table(traffic, COUNT_OF(traffic), lanes);
}

static void print_port(const json_t *port)
{
    const char *device = json_text_at(port, "device"), *forward = json_text_at(port, "forward");
    render_text(stdout, "port %s: %s%s%s%s", json_text_at(port, "name"),
                *device ? "device " : "no device", device,
                *forward ? "; what arrives leaves by " : "", forward);
    if (!json_number_at(port, "buffer")) {
        puts("no buffer: packets that leave by it pass straight through");
        return;
    }
    const struct formatted rate = format_port_rate(port);
    render_text(stdout, "rate %s, buffer %.0f packets (live up to %.0f), pushout %s, scheduler %s",
                *rate.text ? rate.text : "of its link", json_number_at(port, "buffer"),
                json_number_at(port, "max_buffer"), json_text_at(port, "pushout"),
                json_text_at(port, "scheduler"));
    render_text(stdout, "overhead %.0f bytes a frame; expected arrivals %s, service %s",
                json_number_at(port, "overhead"), json_text_at(port, "traffic.arrivals"),
                json_text_at(port, "traffic.service"));
    print_classes(port);
}

static void collect_warning(void *warnings, const char *text)
{
    json_array_append_new(warnings, json_from_bytes(text));
    print_warning("%s", text);
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    if (!config)
        return STATUS_BAD_INPUT;
    json_auto_t *result = json_pack("{s[] s[]}", "ports", "warnings");
    for (uint32_t i = 0; i < config->port_count; i++) {
        json_t *port = describe_port(config, &config->ports[i]);
        json_array_append_new(json_at(result, "ports"), port);
        if (!call->json) {
            fputs(i ? "\n" : "", stdout);
            print_port(port);
        }
    }
    fflush(stdout);
    config_warnings(config, collect_warning, json_at(result, "warnings"));
    if (call->json)
        render_json(stdout, result);
    return STATUS_DONE;
}

const struct command check_command = {
    .name = "check",
    .arguments = "CONFIG",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "validate a config, and print it as understood",
    .description = "Validates a config, and prints it as understood, with units and shares. It "
                   "warns of settings that are valid but probably unwanted.",
    .example = "weirctl check wan.ini",
    .run = run,
};
