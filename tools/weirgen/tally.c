#include "tools/weirgen/tally.h"

#include <math.h>

#include "dataplane/base/util.h"
#include "tools/weirgen/flows.h"

static uint32_t bucket_of(uint64_t ns)
{
    if (ns < 2 * BUCKETS_PER_DOUBLING)
        return (uint32_t)ns;
    const uint32_t shift = 58 - (uint32_t)__builtin_clzll(ns);
    return shift * BUCKETS_PER_DOUBLING + (uint32_t)(ns >> shift);
}

static double bucket_middle(uint32_t bucket)
{
    if (bucket < 2 * BUCKETS_PER_DOUBLING)
        return bucket;
    const int shift = (int)bucket / BUCKETS_PER_DOUBLING - 1;
    return ldexp(BUCKETS_PER_DOUBLING + bucket % BUCKETS_PER_DOUBLING + 0.5, shift);
}

void times_add(struct times *times, uint64_t ns)
{
    ns &= STAMP_TIME_MASK;
    times->count++;
    times->sum += (double)ns;
    times->longest = ns > times->longest ? ns : times->longest;
    times->buckets[bucket_of(ns)]++;
}

static double quantile_ns(const struct times *times, double share)
{
    uint32_t bucket = 0;
    for (uint64_t seen = times->buckets[0]; (double)seen < share * (double)times->count;)
        seen += times->buckets[++bucket];
    return fmin(bucket_middle(bucket), (double)times->longest);
}

json_t *times_json(const struct times *times)
{
    if (times->count == 0)
        return json_object();
    const double second = (double)NS_PER_SECOND;
    return json_pack("{sfsfsfsf}", "mean_s", times->sum / (double)times->count / second, "median_s",
                     quantile_ns(times, 0.5) / second, "p99_s", quantile_ns(times, 0.99) / second,
                     "max_s", (double)times->longest / second);
}

void tally_offered(struct tally *tally, uint8_t lane)
{
    tally->offered++;
    tally->lanes[lane].offered++;
}

void tally_received(struct tally *tally, const uint8_t tail[STAMP_BYTES], uint8_t ecn, uint64_t now)
{
    const struct stamp stamp = tail ? stamp_read(tail) : (struct stamp){.lane = MAX_LANES};
    if (stamp.run != tally->run || stamp.lane >= tally->class_count * COLOURS) {
        tally->foreign++;
        return;
    }
    tally->received++;
    tally->lanes[stamp.lane].marked += ecn == ECN_CE;
    times_add(&tally->lanes[stamp.lane].latency, now - stamp.time);

    /* RFC 4737: a frame is out of order if a later one came before it. A duplicate counts too. */
    uint32_t *expected =
        &tally->expected[mark_class(stamp.lane) * tally->flows + flow_number(&stamp, tally->flows)];
    if ((int32_t)(stamp.sequence - *expected) < 0)
        tally->lanes[stamp.lane].reordered++;
    else
        *expected = stamp.sequence + 1;
}

static json_t *lane_json(const struct tally *tally, uint8_t lane, bool has_sink)
{
    const struct times *latency = &tally->lanes[lane].latency;
    const json_int_t offered = (json_int_t)tally->lanes[lane].offered;
    const json_int_t received = (json_int_t)latency->count, lost = offered - received;
    if (!has_sink)
        return json_pack("{sI}", "offered", offered);
    return json_pack("{sIsIsIsfsIsIso}", "offered", offered, "received", received, "lost", lost,
                     "loss", offered ? (double)lost / (double)offered : 0.0, "reordered",
                     (json_int_t)tally->lanes[lane].reordered, "marked",
                     (json_int_t)tally->lanes[lane].marked, "latency", times_json(latency));
}

json_t *tally_json(const struct tally *tally, const struct port_config *port, bool has_sink)
{
    json_t *classes = json_array();
    for (uint32_t c = 0; c < port->class_count; c++) {
        json_t *class = json_pack("{ss}", "name", port->classes[c].name);
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            json_object_set_new(class, colour_names[colour],
                                lane_json(tally, lane_of(c, colour), has_sink));
        json_array_append_new(classes, class);
    }
    return json_pack("{ssso}", "name", port->name, "classes", classes);
}
