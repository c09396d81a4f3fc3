/* A fit's traffic by class and colour: its totals, and how it meets a port's classes. */
#include <math.h>
#include <stdlib.h>

#include "control/fit/cascade.h"
#include "control/render/render.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/protocol/accounts.h"

double fit_packets(const struct fit *fit)
{
    return parts_packets(fit->outline, fit->outline_count);
}

double fit_packet_rate(const struct fit *fit)
{
    return fit_packets(fit) / fit_seconds(fit);
}

/* By the port's lanes, or by the fit's own if `classes` is NULL. */
static void lane_totals(const struct fit *fit, const uint8_t classes[MAX_CLASSES],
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
    lane_totals(fit, NULL, lanes);
    for (uint32_t i = 0; i < fit->basis.class_count; i++) {
        const int32_t same = port_find_class(port, fit->names[i]);
        const bool used = lanes[lane_of(i, COMMITTED)].packets || lanes[lane_of(i, EXCESS)].packets;
        if (same < 0 && used && fit->basis.class_count > 1 && port->class_count > 1)
            return fail(error,
                        "port %s: the fit has traffic of class %s, and the port has no such class; "
                        "add it, or make the fit again with this config",
                        port->name, fit->names[i]);
        classes[i] = (uint8_t)(same >= 0 ? (uint32_t)same : port->class_count - 1);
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

bool fit_predict_poisson(const struct fit *fit, const struct port_config *port,
                         const struct predict_options *options, struct prediction *prediction,
                         struct error *error)
{
    uint8_t classes[MAX_CLASSES];
    if (!fit_match_classes(fit, port, classes, error))
        return false;
    struct port_config *poisson AUTO_FREE = must_allocate(1, sizeof *poisson);
    *poisson = *port;
    poisson->traffic.arrivals = ARRIVALS_POISSON;
    poisson->traffic.service = SERVICE_PACKETS;
    struct total totals[MAX_LANES];
    lane_totals(fit, classes, totals);
    for (uint32_t i = 0; i < port->class_count; i++) {
        take_size_mix(fit, classes, i, &poisson->classes[i].packet_size);
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            poisson->classes[i].load[colour] =
                (struct load){fit_load(fit, port, totals[lane_of(i, colour)]), RATE_NONE};
    }
    return predict_port(poisson, options, prediction, error);
}

/* The variance of a lane's count in a window, over its mean: 1 for Poisson traffic. */
static double dispersion(const struct fit *fit, uint32_t lane, uint64_t window_ns)
{
    const struct draws *draws = fit_draws(fit);
    const uint64_t start = draws->packets[0].time;
    const uint64_t windows = (draws->packets[draws->ends[0] - 1].time - start) / window_ns;
    double packets = 0, squares = 0, run = 0;
    uint64_t current = 0;
    for (const struct drawn_packet *at = draws->packets; (at->time - start) / window_ns < windows;
         at++) {
        if (at->mark != lane)
            continue;
        run = (at->time - start) / window_ns == current ? run + 1 : 1;
        current = (at->time - start) / window_ns;
        squares += 2 * run - 1;
        packets++;
    }
    const bool resolved = windows >= 10 && window_ns >> fit->basis.shift;
    return packets && resolved ? fmax(squares / packets - packets / (double)windows, 0) : NAN;
}

static void describe_lane(json_t *out, const struct fit *fit, const struct port_config *port,
                          uint32_t lane, struct total total)
{
    static const char *const spans[] = {"1ms", "10ms", "100ms", "1s"};
    json_t *burstiness = json_object();
    for (uint64_t i = 0, ns = 1000000; total.packets && i < COUNT_OF(spans); i++, ns *= 10)
        json_object_set_new(burstiness, spans[i], json_finite(dispersion(fit, lane, ns)));
    json_object_update_new(out, json_pack("{sI sf sf so so}", "packets", (json_int_t)total.packets,
                                          "rate_pps", total.packets / fit_seconds(fit), "load",
                                          fit_load(fit, port, total), "mean_bytes",
                                          json_finite(total.bytes / total.packets), "burstiness",
                                          burstiness));
}

json_t *fit_summary_json(const struct fit *fit, const struct port_config *port)
{
    struct total lanes[MAX_LANES];
    lane_totals(fit, NULL, lanes);
    json_t *out = port_outline_json(port);
    for (uint32_t lane = 0; lane < fit->basis.class_count * COLOURS; lane++) {
        json_t *class = json_array_get(json_at(out, "classes"), mark_class(lane));
        describe_lane(json_at(class, colour_names[mark_colour(lane)]), fit, port, lane,
                      lanes[lane]);
    }
    json_object_update_new(out, json_pack("{sf sI}", "duration_s", fit_seconds(fit), "packets",
                                          (json_int_t)fit_packets(fit)));
    return out;
}
