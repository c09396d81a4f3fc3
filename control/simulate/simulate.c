/*
 * The engine counts whole nanoseconds, which is too coarse for a fast link and no way to give a
 * packet a drawn service time. So it runs on a clock of ticks, about a million to a packet, at one
 * byte a tick, and a packet's "length" is its service time. The meters see real time and length.
 */
#include "control/simulate/simulate.h"

#include <string.h>

#include "control/render/progress.h"
#include "control/simulate/batches.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/packet/meter.h"

enum { CHUNK = 256, CHUNKS_TO_A_REPORT = 4096, FULL_FRAME = 1514, USUAL_CLUSTER = 4 };

struct link {
    int shift; /* a nanosecond is 2^shift ticks, to within a millionth */
    double ticks_per_ns;
    double fixed_ticks, ticks_per_byte;
    bool exponential;
    double mean_ticks[MAX_CLASSES];
};

struct run {
    const struct port_config *port;
    const struct arrival_stream *stream;
    struct link link;
    struct engine *engine;
    struct meters meters;
    struct random random;
    uint64_t now;
    double elapsed_ns;
    uint64_t bytes[MAX_LANES];
    struct progress progress;
    uint64_t chunks, done, planned; /* `planned` is 0 to show no progress */

    struct engine_stats before, after;
    struct batches losses[MAX_LANES], waits[MAX_CLASSES];
    double rise, rise_squares; /* of the backlog, batch by batch */
};

static struct link link_of(const struct port_config *port, double slot_s)
{
    struct link link = {.shift = 20 - ilogb(port_wire_seconds(port, FULL_FRAME) * NS_PER_SECOND),
                        .exponential = port->traffic.service == SERVICE_EXPONENTIAL};
    link.ticks_per_ns = ldexp(1, link.shift);
    const double slot_ticks = round(slot_s * NS_PER_SECOND * link.ticks_per_ns);
    if (slot_ticks > 0)
        link.ticks_per_ns = slot_ticks / (slot_s * NS_PER_SECOND);

    const double per_second = link.ticks_per_ns * NS_PER_SECOND;
    const double shortest = port_wire_seconds(port, MIN_FRAME) * per_second;
    link.ticks_per_byte =
        (port_wire_seconds(port, FULL_FRAME) * per_second - shortest) / (FULL_FRAME - MIN_FRAME);
    link.fixed_ticks = shortest - MIN_FRAME * link.ticks_per_byte;
    for (uint32_t c = 0; c < port->class_count; c++)
        link.mean_ticks[c] = class_mean_wire_seconds(port, c) * per_second;
    return link;
}

static uint32_t service_ticks(struct run *run, const struct arrival *arrival)
{
    const struct link *link = &run->link;
    const double ticks =
        link->exponential
            ? link->mean_ticks[mark_class(arrival->mark)] * random_exponential(&run->random) + 0.5
            : link->fixed_ticks + link->ticks_per_byte * max32(arrival->length, MIN_FRAME);
    return ticks < MAX_PACKET_LENGTH ? (uint32_t)(ticks + 0.5) : MAX_PACKET_LENGTH;
}

static void advance(struct run *run, uint64_t ticks)
{
    /* Time past the draining of the queue changes nothing, and would run the clock out. */
    if (ticks > MAX_PACKET_LENGTH) {
        const uint64_t drain =
            (engine_occupancy(run->engine, run->now) + UINT64_C(1)) * MAX_PACKET_LENGTH;
        ticks = ticks < drain ? ticks : drain;
    }
    run->now += ticks;
    void **handles;
    uint32_t started;
    do {
        started = engine_serve(run->engine, run->now, ENGINE_BURST, &handles);
        if (started)
            engine_taken(run->engine, run->now, started);
    } while (started == ENGINE_BURST);
}

/* The arithmetic has a loop of its own, out of the way of the engine's unpredictable branches. */
static void offer(struct run *run, struct arrival arrivals[], uint32_t count)
{
    uint64_t gaps[CHUNK];
    uint32_t services[CHUNK];
    for (uint32_t i = 0; i < count; i++) {
        struct arrival *arrival = &arrivals[i];
        const double gap = arrival->gap_ns * run->link.ticks_per_ns + 0.5;
        gaps[i] = (uint64_t)(int64_t)(gap < 0x1p62 ? gap : 0x1p62);
        run->elapsed_ns += arrival->gap_ns;
        if (run->meters.metered)
            meters_apply(&run->meters, (uint64_t)fmin(run->elapsed_ns, 0x1p63), &arrival->length,
                         &arrival->mark, 1);
        run->bytes[mark_lane(arrival->mark)] += arrival->length;
        services[i] = service_ticks(run, arrival);
    }
    void *handle = run, *lost;
    for (uint32_t i = 0; i < count; i++) {
        if (gaps[i])
            advance(run, gaps[i]);
        engine_offer(run->engine, run->now, &handle, &services[i], &arrivals[i].mark, 1, &lost);
    }
}

/* Leaves the accounts, as they stand afterwards, in `after`. */
static void run_packets(struct run *run, uint64_t packets)
{
    while (packets) {
        struct arrival arrivals[CHUNK];
        const uint32_t count = packets < CHUNK ? (uint32_t)packets : CHUNK;
        run->stream->fill(run->stream->context, arrivals, count);
        offer(run, arrivals, count);
        packets -= count;
        run->done += count;
        if (run->planned && ++run->chunks % CHUNKS_TO_A_REPORT == 0)
            progress_update(&run->progress, (double)run->done / (double)run->planned);
    }
    run->before = run->after;
    engine_snapshot(run->engine, run->now, &run->after);
}

static void note_batch(struct run *run, uint32_t batch)
{
    const double rise = (double)run->after.occupancy - run->before.occupancy;
    run->rise += rise;
    run->rise_squares += rise * rise;
    for (uint32_t c = 0; c < run->port->class_count; c++) {
        const struct class_stats *before = &run->before.classes[c], *after = &run->after.classes[c];
        run->waits[c].part[batch] =
            (after->wait_ns - before->wait_ns) / run->link.ticks_per_ns / NS_PER_SECOND;
        run->waits[c].whole[batch] = (double)(class_waits(after) - class_waits(before));
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            const struct account *then = &before->colours[colour], *now = &after->colours[colour];
            struct batches *losses = &run->losses[lane_of(c, colour)];
            losses->part[batch] = (double)(account_drops(now) - account_drops(then));
            losses->whole[batch] = (double)(now->offered - then->offered);
        }
    }
}

/* What the warm-up left waiting is taken off `sent`, so that the account still adds up. */
static void count_since(struct account *account, const struct account *start, uint64_t bytes)
{
    account->offered -= start->offered;
    account->offered_bytes = bytes;
    uint64_t left = account->offered;
    for (uint32_t reason = 0; reason < DROPS; reason++) {
        const uint64_t dropped = account->dropped[reason] - start->dropped[reason];
        account->dropped[reason] = dropped < left ? dropped : left;
        left -= account->dropped[reason];
    }
    account->queued = account->queued < left ? account->queued : left;
    account->sent = left - account->queued;
}

static void waits_since(struct class_stats *class, const struct class_stats *start,
                        const struct link *link)
{
    uint64_t waits[WAIT_BUCKETS] = {class->waits[0] - start->waits[0]};
    for (int bucket = 1; bucket < WAIT_BUCKETS; bucket++) {
        const int in_ns = bucket > link->shift ? bucket - link->shift : 0;
        waits[min32((uint32_t)in_ns, WAIT_BUCKETS - 1)] +=
            class->waits[bucket] - start->waits[bucket];
    }
    memcpy(class->waits, waits, sizeof waits);
    class->wait_ns = (class->wait_ns - start->wait_ns) / link->ticks_per_ns;
}

static double wire_seconds(const struct run *run, const struct account *account)
{
    if (!account->offered)
        return 0;
    const double packets = (double)account->offered;
    const double bytes = fmax((double)account->offered_bytes, packets * MIN_FRAME);
    return (packets * run->link.fixed_ticks + bytes * run->link.ticks_per_byte) /
           run->link.ticks_per_ns / NS_PER_SECOND;
}

/* `result` comes in with the accounts at the end of the warm-up. */
static void sum_up(const struct run *run, uint64_t packets, struct simulation *result)
{
    const struct engine_stats start = result->stats;
    const double cluster = fmax(USUAL_CLUSTER, run->stream->drop_cluster);
    struct prediction *prediction = &result->prediction;
    result->stats = run->after;
    /* Three standard deviations above what a backlog that only wandered would gain. */
    const bool filling = run->rise > fmax(3 * sqrt(run->rise_squares), ENGINE_BURST);
    result->filling = filling ? run->rise / (double)packets : 0;
    *prediction = (struct prediction){.has_occupancy = true};
    for (uint32_t c = 0; c < run->port->class_count; c++) {
        struct class_stats *class = &result->stats.classes[c];
        waits_since(class, &start.classes[c], &run->link);
        prediction->classes[c].wait_s = batches_mean(&run->waits[c]);
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            const uint8_t lane = lane_of(c, colour);
            count_since(&class->colours[colour], &start.classes[c].colours[colour],
                        run->bytes[lane]);
            prediction->classes[c].loss[colour] = batches_share(&run->losses[lane], cluster);
            prediction->classes[c].load[colour] =
                wire_seconds(run, &class->colours[colour]) / fmax(result->seconds, 1e-300);
        }
    }
    for (uint32_t bucket = 0; bucket < OCCUPANCY_BUCKETS; bucket++) {
        result->stats.found[bucket] -= start.found[bucket];
        prediction->found[bucket] = (double)result->stats.found[bucket] / fmax(1, (double)packets);
    }
}

static struct engine *engine_on_ticks(const struct port_config *port)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    rules.rate = (struct rate){8000 * NS_PER_SECOND, RATE_BITS};
    rules.min_length = 1;
    rules.overhead = 0;
    return engine_create(&rules, 0);
}

bool simulate_stream(const struct port_config *port, const struct arrival_stream *stream,
                     const struct simulation_plan *plan, struct simulation *result,
                     struct error *error)
{
    struct run *run AUTO_FREE = must_allocate(1, sizeof *run);
    run->engine = engine_on_ticks(port);
    if (!run->engine)
        return fail(error, "port %s: no memory to simulate a buffer of %u; make it smaller",
                    port->name, port->buffer);
    run->port = port;
    run->stream = stream;
    run->link = link_of(port, stream->slot_s);
    run->random = random_seeded(~plan->seed);
    run->planned = plan->show_progress ? plan->warm_up + plan->packets : 0;
    run->progress = progress_start("simulating");
    meters_init(&run->meters, port);

    run_packets(run, plan->warm_up);
    result->stats = run->after;
    const double started_ns = run->elapsed_ns;
    memset(run->bytes, 0, sizeof run->bytes);
    for (uint32_t batch = 0; batch < BATCHES; batch++) {
        run_packets(run, (plan->packets + batch) / BATCHES);
        note_batch(run, batch);
    }
    progress_end(&run->progress);
    engine_destroy(run->engine);
    result->seconds = (run->elapsed_ns - started_ns) / NS_PER_SECOND;
    sum_up(run, plan->packets, result);
    return true;
}

static void fill_from_source(void *source, struct arrival arrivals[], uint32_t count)
{
    source_fill(source, arrivals, count);
}

bool simulate_port(const struct port_config *port, const struct simulation_plan *plan,
                   struct simulation *result, struct error *error)
{
    struct source source;
    if (!source_init(&source, port, plan->seed, error))
        return false;
    struct arrival_stream stream = {.fill = fill_from_source, .context = &source};
    if (port->traffic.arrivals == ARRIVALS_SLOTTED)
        stream.slot_s = port_slot_seconds(port);
    /* An on period that overflows goes on to lose its surplus for another mean period. */
    if (port->traffic.arrivals == ARRIVALS_ON_OFF)
        stream.drop_cluster =
            source.on_ns / source.mean_gap_ns - port->traffic.on_time_s / port_slot_seconds(port);
    return simulate_stream(port, &stream, plan, result, error);
}
