/* A fit's traffic by class and colour: its totals, and how it meets a port's classes. */
#include <math.h>
#include <stdlib.h>

#include "control/traffic/fit/cascade.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

double fit_packets(const struct fit *fit)
{
    return parts_packets(fit->outline, fit->outline_count);
}

double fit_packet_rate(const struct fit *fit)
{
    return fit_packets(fit) / fit_seconds(fit);
}

void fit_lane_totals(const struct fit *fit, const uint8_t classes[MAX_CLASSES],
                     struct total totals[MAX_LANES])
{
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        totals[lane] = (struct total){0};
    for (const struct part *part = fit->outline; part < fit->outline + fit->outline_count; part++) {
        const uint32_t class = classes ? classes[kind_class(part->kind)] : kind_class(part->kind);
        struct total *total = &totals[lane_of(class, mark_colour(kind_lane(part->kind)))];
        total->packets += (double)part->packets;
        total->bytes += (double)part->packets * part->length;
    }
}

bool fit_match_classes(const struct fit *fit, const struct port_config *port,
                       uint8_t classes[MAX_CLASSES], struct error *error)
{
    struct total lanes[MAX_LANES];
    fit_lane_totals(fit, NULL, lanes);
    for (uint32_t i = 0; i < fit->basis.class_count; i++) {
        const int32_t same = port_find_class(port, fit->names[i]);
        const bool used = lanes[lane_of(i, COMMITTED)].packets || lanes[lane_of(i, EXCESS)].packets;
        if (same < 0 && used && fit->basis.class_count > 1 && port->class_count > 1)
            return fail(error,
                        "port %s: the fit has traffic of class %s, and the port has no such class; "
                        "add it, or make the fit again with this config",
                        port->name, fit->names[i]);
        classes[i] = (uint8_t)(same >= 0 ? (uint32_t)same : port->default_class);
    }
    return true;
}

double fit_load(const struct fit *fit, const struct port_config *port, struct total total)
{
    const double length = total.packets ? total.bytes / total.packets : 0;
    return total.packets * port_wire_seconds(port, (uint32_t)lround(length)) / fit_seconds(fit);
}

static void take_size_mix(const struct fit *fit, const uint8_t classes[MAX_CLASSES], uint32_t class,
                          struct size_mix *mix)
{
    struct total buckets[SIZE_BUCKETS] = {0};
    double packets = 0;
    for (uint32_t i = 0; i < fit->basis.class_count * COLOURS * SIZE_BUCKETS; i++) {
        const struct tally *tally = &fit->sizes[i / SIZE_BUCKETS][i % SIZE_BUCKETS];
        if (classes[mark_class(i / SIZE_BUCKETS)] != class)
            continue;
        buckets[i % SIZE_BUCKETS].packets += (double)tally->packets;
        buckets[i % SIZE_BUCKETS].bytes += (double)tally->bytes;
        packets += (double)tally->packets;
    }
    mix->count = packets ? 0 : mix->count;
    for (const struct total *bucket = buckets; bucket < buckets + SIZE_BUCKETS; bucket++) {
        if (!bucket->packets)
            continue;
        mix->sizes[mix->count].bytes = (uint32_t)lround(bucket->bytes / bucket->packets);
        mix->sizes[mix->count++].share = bucket->packets / packets;
    }
}

bool fit_as_poisson(const struct fit *fit, struct port_config *port, struct error *error)
{
    uint8_t classes[MAX_CLASSES];
    if (!fit_match_classes(fit, port, classes, error))
        return false;
    port->traffic.arrivals = ARRIVALS_POISSON;
    port->traffic.service = SERVICE_PACKETS;
    struct total totals[MAX_LANES];
    fit_lane_totals(fit, classes, totals);
    for (uint32_t i = 0; i < port->class_count; i++) {
        take_size_mix(fit, classes, i, &port->classes[i].packet_size);
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            port->classes[i].load[colour] =
                (struct load){fit_load(fit, port, totals[lane_of(i, colour)]), RATE_NONE};
    }
    return true;
}
