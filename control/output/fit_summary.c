#include "control/output/fit_summary.h"

#include <math.h>

#include "control/traffic/fit/reacting.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/accounts.h"
#include "dataplane/protocol/react_json.h"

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
    fit_lane_totals(fit, NULL, lanes);
    json_t *out = port_outline_json(port);
    for (uint32_t lane = 0; lane < fit->basis.class_count * COLOURS; lane++) {
        json_t *class = json_array_get(json_at(out, "classes"), mark_class(lane));
        describe_lane(json_at(class, colour_names[mark_colour(lane)]), fit, port, lane,
                      lanes[lane]);
    }
    for (uint32_t i = 0; i < fit->basis.class_count; i++)
        if (fit->senders[i].known)
            json_object_set_new(json_array_get(json_at(out, "classes"), i), "senders",
                                react_summary_json(&fit->senders[i].seen));
    struct fit_senders *senders AUTO_FREE = must_allocate(1, sizeof *senders);
    struct error none;
    fit_senders(fit, port, 1, senders, &none);
    json_object_update_new(out,
                           json_pack("{sf sI sb so}", "duration_s", fit_seconds(fit), "packets",
                                     (json_int_t)fit_packets(fit), "reacts", senders->any,
                                     "assumed", json_from_bytes(senders->assumed)));
    return out;
}
