/* Settings that are valid, but probably not what their author wants. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"

enum { ETHERNET_HEADER = 14, DEFAULT_MTU = 1500, INITIAL_WINDOW_FRAMES = 10 };

struct warner {
    void (*warn)(void *context, const char *text);
    void *context;
    const char *origin;
    const char *kind, *name;
    uint32_t line;
};

__attribute__((format(printf, 2, 3))) static void say(const struct warner *warner,
                                                      const char *format, ...)
{
    struct error text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.text, sizeof text.text, format, arguments);
    va_end(arguments);
    error_prepend(&text, "%s:%u: %s %s: ", warner->origin, warner->line, warner->kind,
                  warner->name);
    warner->warn(warner->context, text.text);
}

static void check_meter(const struct warner *warner, const struct port_config *port,
                        const struct meter_config *meter)
{
    const uint32_t frame = (port->mtu ? port->mtu : DEFAULT_MTU) + ETHERNET_HEADER;
    /* TCP opens with ten segments back to back (RFC 6928), and later sends about 1 ms at a time. */
    const double for_tcp =
        fmax(INITIAL_WINDOW_FRAMES * DEFAULT_MTU, rate_per_second(meter->cir) / 8e3);
    if (meter->cbs < frame)
        say(warner,
            "cbs = %u is too small to pass a full frame of %u bytes; raise it, to %.0f for TCP",
            meter->cbs, frame, for_tcp);
    else if (meter->cbs < for_tcp)
        say(warner, "cbs = %u is too small to carry TCP at cir; raise it to %.0f or more",
            meter->cbs, for_tcp);
    if (meter->pir.unit != RATE_NONE && meter->pbs < frame)
        say(warner, "pbs = %u drops every full frame of %u bytes; raise it", meter->pbs, frame);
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

static bool has_match_key(const struct class_config *class)
{
    uint64_t any =
        class->match.dscp | class->match.excess_dscp | class->match.pcp | class->match.exp;
    for (size_t i = 0; i < COUNT_OF(class->match.vlan); i++)
        any |= class->match.vlan[i];
    return any || class->match.filter[0];
}

static void check_classes(struct warner warner, const struct port_config *port)
{
    uint64_t taken_dscp = 0;
    for (uint32_t i = 0; i < port->class_count; i++) {
        const struct class_config *class = &port->classes[i];
        warner.kind = "class";
        warner.name = class->name;
        warner.line = class->line;
        if (class->meter.cir.unit != RATE_NONE)
            check_meter(&warner, port, &class->meter);
        if (class->impatience)
            check_impatience(&warner, port, i);
        if ((class->reserve || class->loss_priority) && port->pushout == PUSHOUT_OFF)
            say(&warner, "%s has no effect; set pushout = oldest or newest on port %s",
                class->reserve ? "reserve" : "loss-priority", port->name);
        if (port->device[0] && i + 1 < port->class_count && !has_match_key(class))
            say(&warner, "no frame can reach it; add dscp, pcp, vlan, exp or match");
        const uint64_t dscp = class->match.dscp | class->match.excess_dscp;
        if (dscp & taken_dscp)
            say(&warner, "DSCP %d goes to an earlier class; name it in one class only",
                __builtin_ctzll(dscp & taken_dscp));
        taken_dscp |= dscp;
    }
}

static void check_port(const struct warner *warner, const struct port_config *port)
{
    if (!port->buffer && port->rate.unit != RATE_NONE)
        say(warner, "rate has no effect without a buffer; add a line such as buffer = 64");
    if ((port->host_rule_count || port->kernel_drop) && strncasecmp(port->device, "xdp:", 4) != 0)
        say(warner, "host and kernel-drop act only on a device such as xdp:eth1; remove them");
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
    for (uint32_t i = 0; i < config->port_count; i++) {
        const struct port_config *port = &config->ports[i];
        const struct warner warner = {warn,   context,    config->origin,
                                      "port", port->name, port->line};
        check_port(&warner, port);
        check_classes(warner, port);
    }
}
