#include "control/output/rates.h"

#include <math.h>

#include "control/output/render.h"
#include "dataplane/protocol/accounts.h"

/* By name, because a live change may have moved it. */
static const json_t *namesake(const json_t *list, const json_t *item)
{
    return json_named(list, json_text_at(item, "name"));
}

static double growth(const json_t *before, const json_t *after, const char *path)
{
    return fmax(json_number_at(after, path) - json_number_at(before, path), 0);
}

static json_t *lane_rates(const json_t *before, const json_t *after, double seconds)
{
    double dropped = 0;
    for (uint32_t reason = 0; reason < DROPS; reason++)
        dropped +=
            growth(json_at(before, "dropped"), json_at(after, "dropped"), drop_names[reason]);
    const double offered = growth(before, after, "offered");
    return json_pack("{sO sO so so so so so}", "offered", json_at(after, "offered"), "queued",
                     json_at(after, "queued"), "offered_pps", json_finite(offered / seconds),
                     "offered_bps",
                     json_finite(8 * growth(before, after, "offered_bytes") / seconds), "sent_pps",
                     json_finite(growth(before, after, "sent") / seconds), "dropped_pps",
                     json_finite(dropped / seconds), "loss", json_finite(dropped / offered));
}

static json_t *class_rates(const json_t *before, const json_t *after, double seconds)
{
    const double sent =
        growth(before, after, "committed.sent") + growth(before, after, "excess.sent");
    json_t *out = json_pack("{sO sO so}", "name", json_at(after, "name"), "threshold",
                            json_at(after, "threshold"), "wait_s",
                            json_finite(growth(before, after, "wait_total_s") / sent));
    for (uint32_t colour = 0; colour < COLOURS; colour++)
        json_object_set_new(out, colour_names[colour],
                            lane_rates(json_at(before, colour_names[colour]),
                                       json_at(after, colour_names[colour]), seconds));
    return out;
}

static json_t *port_rates(const json_t *before, const json_t *after, double seconds)
{
    static const char *const kept[] = {"name",     "buffer",   "occupancy", "high_water",
                                       "rate_bps", "rate_pps", "link",      NULL};
    json_t *out = json_pack("{s[]}", "classes");
    for (const char *const *key = kept; *key; key++)
        json_object_set(out, *key, json_at(after, *key));
    size_t i = 0;
    const json_t *class = NULL;
    json_array_foreach (json_at(after, "classes"), i, class)
        json_array_append_new(
            json_at(out, "classes"),
            class_rates(namesake(json_at(before, "classes"), class), class, seconds));
    return out;
}

json_t *rates_between(const json_t *before, const json_t *after)
{
    if (json_number_at(after, "uptime_s") < json_number_at(before, "uptime_s"))
        before = NULL; /* it has restarted */
    const double seconds = growth(before, after, "time_s");
    json_t *out = json_pack("{sf s[]}", "interval_s", seconds, "ports");
    size_t i = 0;
    const json_t *port = NULL;
    json_array_foreach (json_at(after, "ports"), i, port)
        if (json_number_at(port, "buffer"))
            json_array_append_new(
                json_at(out, "ports"),
                port_rates(namesake(json_at(before, "ports"), port), port, seconds));
    return out;
}
