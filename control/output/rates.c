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

static void set_rate(json_t *out, const char *key, double count, double seconds)
{
    json_object_set_new(out, key, json_finite(count / seconds));
}

static json_t *lane_rates(const json_t *before, const json_t *after, double seconds)
{
    static const char *const kept[] = {"offered", "queued", "marked", "dropped", NULL};
    json_t *out = json_object(), *by_reason = json_object();
    for (const char *const *key = kept; *key; key++)
        json_object_set(out, *key, json_at(after, *key));
    double dropped = 0;
    for (uint32_t reason = 0; reason < DROPS; reason++) {
        const double count =
            growth(json_at(before, "dropped"), json_at(after, "dropped"), drop_names[reason]);
        set_rate(by_reason, drop_names[reason], count, seconds);
        dropped += count;
    }
    const double offered = growth(before, after, "offered");
    set_rate(out, "offered_pps", offered, seconds);
    set_rate(out, "offered_bps", 8 * growth(before, after, "offered_bytes"), seconds);
    set_rate(out, "sent_pps", growth(before, after, "sent"), seconds);
    set_rate(out, "sent_bps", 8 * growth(before, after, "sent_bytes"), seconds);
    set_rate(out, "marked_pps", growth(before, after, "marked"), seconds);
    set_rate(out, "dropped_pps", dropped, seconds);
    set_rate(out, "dropped_bps", 8 * growth(before, after, "dropped_bytes"), seconds);
    json_object_set_new(out, "dropped_pps_by_reason", by_reason);
    json_object_set_new(out, "loss", json_finite(dropped / offered));
    return out;
}

static double wait_p99_between(const json_t *before, const json_t *after)
{
    struct class_stats old, new;
    class_from_json(before, &old);
    class_from_json(after, &new);
    uint64_t count = 0;
    for (uint32_t i = 0; i < FINE_WAIT_BUCKETS; i++) {
        new.fine_waits[i] -=
            old.fine_waits[i] < new.fine_waits[i] ? old.fine_waits[i] : new.fine_waits[i];
        count += new.fine_waits[i];
    }
    return count ? wait_quantile_ns(new.fine_waits, 0.99) / 1e9 : NAN;
}

static json_t *class_rates(const json_t *before, const json_t *after, double seconds)
{
    const double sent =
        growth(before, after, "committed.sent") + growth(before, after, "excess.sent");
    json_t *out = json_pack("{sO sO so so sO*}", "name", json_at(after, "name"), "threshold",
                            json_at(after, "threshold"), "wait_s",
                            json_finite(growth(before, after, "wait_total_s") / sent), "wait_p99_s",
                            json_finite(wait_p99_between(before, after)), "senders",
                            json_at(after, "senders"));
    for (uint32_t colour = 0; colour < COLOURS; colour++)
        json_object_set_new(out, colour_names[colour],
                            lane_rates(json_at(before, colour_names[colour]),
                                       json_at(after, colour_names[colour]), seconds));
    return out;
}

/* One more than the most that an arrival found, since reading may not clear a high-water mark. */
static json_int_t highest_occupancy(const json_t *before, const json_t *after)
{
    const json_t *old = json_at(before, "occupancy_histogram"), *bucket = NULL;
    double highest = fmax(json_number_at(before, "occupancy"), json_number_at(after, "occupancy"));
    size_t i = 0, next_old = 0; /* both are in order, and a bucket that is in use stays so */
    json_array_foreach (json_at(after, "occupancy_histogram"), i, bucket) {
        const json_t *was = json_array_get(old, next_old);
        const bool same = json_equal(json_at(was, "from"), json_at(bucket, "from"));
        next_old += same;
        if (growth(same ? was : NULL, bucket, "arrivals") > 0)
            highest = fmax(highest, json_number_at(bucket, "to") + 1);
    }
    const double most =
        fmax(json_number_at(after, "buffer"),
             fmax(json_number_at(before, "buffer"), json_number_at(before, "occupancy")));
    return (json_int_t)fmin(highest, fmin(most, json_number_at(after, "high_water")));
}

static json_t *port_rates(const json_t *before, const json_t *after, double seconds)
{
    static const char *const kept[] = {"name",       "buffer",      "occupancy",
                                       "high_water", "rate_bps",    "rate_pps",
                                       "link",       "subscribers", NULL};
    json_t *out = json_pack("{s[]}", "classes");
    for (const char *const *key = kept; *key; key++)
        json_object_set(out, *key, json_at(after, *key));
    json_object_set_new(out, "highest_occupancy", json_integer(highest_occupancy(before, after)));
    if (json_at(after, "use"))
        json_object_set_new(out, "use",
                            seconds > 0
                                ? json_real(fmin(growth(before, after, "wire_s") / seconds, 1))
                                : json_null());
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
