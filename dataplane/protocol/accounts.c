#include "dataplane/protocol/accounts.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/protocol/json_text.h"

const char *const drop_names[DROPS] = {"meter",  "threshold", "full", "pushed_out",
                                       "kernel", "limit",     "aqm",  "link"};

json_t *port_outline_json(const struct port_config *port)
{
    json_t *classes = json_array();
    for (uint32_t i = 0; i < port->class_count; i++) {
        const struct class_config *class = &port->classes[i];
        json_t *threshold =
            class->threshold == NO_THRESHOLD ? json_null() : json_integer(class->threshold);
        json_array_append_new(classes, json_pack("{ss so s{} s{}}", "name", class->name,
                                                 "threshold", threshold, "committed", "excess"));
    }
    return json_pack("{ss si so}", "name", port->name, "buffer", (int)port->buffer, "classes",
                     classes);
}

void json_set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static uint64_t get_count(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

static double ratio(double part, uint64_t whole)
{
    return whole ? part / (double)whole : 0;
}

static void fill_account(json_t *out, const struct account *account)
{
    json_set_count(out, "offered", account->offered);
    json_set_count(out, "offered_bytes", account->offered_bytes);
    json_set_count(out, "sent", account->sent);
    json_set_count(out, "sent_bytes", account->sent_bytes);
    json_set_count(out, "marked", account->marked);
    json_set_count(out, "queued", account->queued);
    json_object_set_new(out, "loss",
                        json_real(ratio((double)account_drops(account), account->offered)));
    json_t *dropped = json_object();
    for (uint32_t reason = 0; reason < DROPS; reason++)
        json_set_count(dropped, drop_names[reason], account->dropped[reason]);
    json_object_set_new(out, "dropped", dropped);
    json_set_count(out, "dropped_bytes", account->dropped_bytes);
}

/* Hundreds of buckets may be in use, so each is one member: its least wait, and its packets. */
static json_t *fine_waits_json(const uint64_t fine_waits[FINE_WAIT_BUCKETS])
{
    json_t *out = json_object();
    for (uint32_t bucket = 0; bucket < FINE_WAIT_BUCKETS; bucket++) {
        char floor[24];
        if (!fine_waits[bucket])
            continue;
        snprintf(floor, sizeof floor, "%" PRIu64, fine_wait_floor(bucket));
        json_set_count(out, floor, fine_waits[bucket]);
    }
    return out;
}

static void fill_class(json_t *out, const struct class_stats *class)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++)
        fill_account(json_object_get(out, colour_names[colour]), &class->colours[colour]);
    json_object_set_new(out, "wait_s", json_real(ratio(class->wait_ns, class_waits(class)) / 1e9));
    json_object_set_new(out, "wait_p99_s",
                        json_real(wait_quantile_ns(class->fine_waits, 0.99) / 1e9));
    json_object_set_new(out, "wait_total_s", json_real(class->wait_ns / 1e9));
    json_t *histogram = json_array();
    for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
        if (class->waits[bucket])
            json_array_append_new(histogram,
                                  json_pack("{sf sI}", "below_s", ldexp(1e-9, (int)bucket),
                                            "packets", (json_int_t) class->waits[bucket]));
    json_object_set_new(out, "wait_histogram", histogram);
    json_object_set_new(out, "waits_from_ns", fine_waits_json(class->fine_waits));
}

json_t *accounts_json(const struct port_config *port, const struct engine_stats *stats)
{
    json_t *out = port_outline_json(port), *histogram = json_array();
    for (uint32_t i = 0; i < port->class_count; i++)
        fill_class(json_array_get(json_object_get(out, "classes"), i), &stats->classes[i]);
    json_set_count(out, "occupancy", stats->occupancy);
    json_set_count(out, "high_water", stats->high_water);
    json_object_set_new(out, "wire_s", json_real((double)stats->wire_ns / 1e9));
    for (uint32_t bucket = 0; bucket < OCCUPANCY_BUCKETS; bucket++)
        if (stats->found[bucket])
            json_array_append_new(
                histogram, json_pack("{si si sI}", "from", (int)occupancy_bucket_floor(bucket),
                                     "to", (int)occupancy_bucket_floor(bucket + 1) - 1, "arrivals",
                                     (json_int_t)stats->found[bucket]));
    json_object_set_new(out, "occupancy_histogram", histogram);
    return out;
}

void accounts_set_use(json_t *port, double seconds)
{
    const double use = json_number_at(port, "wire_s") / seconds;
    json_object_set_new(port, "use", seconds > 0 ? json_real(fmin(use, 1)) : json_null());
}

void class_from_json(const json_t *json, struct class_stats *class)
{
    memset(class, 0, sizeof *class);
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const json_t *in = json_object_get(json, colour_names[colour]);
        struct account *account = &class->colours[colour];
        account->offered = get_count(in, "offered");
        account->offered_bytes = get_count(in, "offered_bytes");
        account->sent = get_count(in, "sent");
        account->sent_bytes = get_count(in, "sent_bytes");
        account->dropped_bytes = get_count(in, "dropped_bytes");
        account->marked = get_count(in, "marked");
        account->queued = get_count(in, "queued");
        for (uint32_t reason = 0; reason < DROPS; reason++)
            account->dropped[reason] =
                get_count(json_object_get(in, "dropped"), drop_names[reason]);
    }
    class->wait_ns = json_number_value(json_object_get(json, "wait_total_s")) * 1e9;
    size_t i = 0;
    const json_t *entry = NULL;
    json_array_foreach (json_object_get(json, "wait_histogram"), i, entry) {
        const double bucket =
            round(log2(json_number_value(json_object_get(entry, "below_s")) * 1e9));
        if (bucket >= 0 && bucket < WAIT_BUCKETS)
            class->waits[(size_t)bucket] = get_count(entry, "packets");
    }
    const char *floor = NULL;
    json_object_foreach (json_object_get(json, "waits_from_ns"), floor, entry)
        class->fine_waits[fine_wait_bucket(strtoull(floor, NULL, 10))] =
            (uint64_t)json_integer_value(entry);
}

void accounts_from_json(const json_t *port, struct engine_stats *stats)
{
    memset(stats, 0, sizeof *stats);
    stats->occupancy = (uint32_t)get_count(port, "occupancy");
    stats->high_water = (uint32_t)get_count(port, "high_water");
    stats->wire_ns = (uint64_t)llround(json_number_at(port, "wire_s") * 1e9);
    size_t i = 0;
    const json_t *entry = NULL;
    json_array_foreach (json_object_get(port, "occupancy_histogram"), i, entry)
        if (get_count(entry, "from") <= MAX_BUFFER)
            stats->found[occupancy_bucket((uint32_t)get_count(entry, "from"))] =
                get_count(entry, "arrivals");
    json_array_foreach (json_object_get(port, "classes"), i, entry)
        if (i < MAX_CLASSES)
            class_from_json(entry, &stats->classes[i]);
}
