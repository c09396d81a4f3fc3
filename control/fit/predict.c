/* Runs a fit's draws through the real meters and engine. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/fit/batches.h"
#include "control/fit/cascade.h"
#include "control/fit/headroom.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/packet/meter.h"

struct run {
    struct port_config *port;
    uint8_t classes[MAX_CLASSES];
    double stretch; /* of time */
    struct engine_rules rules;
    struct engine *engine;
    struct meters meters;
    struct headroom headroom;

    struct engine_stats before, after;
    struct port_batches batches;
    double bytes[MAX_LANES], found[OCCUPANCY_BUCKETS];
};

/* A packet's handle is the counter of its lane's waiting packets. */
static void serve_before(struct engine *engine, uint64_t before)
{
    while (engine_next_start(engine) < before) {
        void **handles = NULL;
        const uint32_t count = engine_serve(engine, before, ENGINE_BURST, &handles);
        for (uint32_t i = 0; i < count; i++)
            --*(uint32_t *)handles[i];
        engine_taken(engine, 0, count);
    }
}

static void offer(struct run *run, const struct drawn_packet *packet, uint64_t origin)
{
    const uint64_t now = (uint64_t)(int64_t)((double)(int64_t)(packet->time - origin) * run->stretch);
    uint8_t mark = lane_of(run->classes[mark_class(packet->mark)], mark_colour(packet->mark));
    serve_before(run->engine, now);
    if (run->meters.metered)
        meters_apply(&run->meters, now, &packet->length, &mark, 1);
    headroom_note(&run->headroom, mark_lane(mark), engine_occupancy(run->engine, now));
    uint32_t *waiting = &run->headroom.waiting[mark_lane(mark)];
    void *handle = waiting, *lost = NULL;
    ++*waiting;
    if (engine_offer(run->engine, now, &handle, &packet->length, &mark, 1, &lost))
        --*(uint32_t *)lost;
}

/* Like a replay, a draw starts with an empty buffer and drains it at the end. */
static bool run_draw(struct run *run, const struct drawn_packet packets[], size_t count)
{
    run->engine = engine_create(&run->rules, 0);
    if (!run->engine)
        return false;
    meters_init(&run->meters, run->port);
    memset(&run->after, 0, sizeof run->after);
    for (uint32_t batch = 0; batch < BATCHES; batch++) {
        for (size_t i = count * batch / BATCHES; i < count * (batch + 1) / BATCHES; i++)
            offer(run, &packets[i], packets[0].time);
        if (batch + 1 == BATCHES)
            serve_before(run->engine, UINT64_MAX);
        run->before = run->after;
        engine_snapshot(run->engine, UINT64_MAX, &run->after);
        batches_add(&run->batches, batch, &run->before, &run->after, run->port->class_count);
    }
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        run->bytes[lane] +=
            (double)run->after.classes[mark_class(lane)].colours[mark_colour(lane)].offered_bytes;
    for (uint32_t i = 0; i < OCCUPANCY_BUCKETS; i++)
        run->found[i] += (double)run->after.found[i];
    engine_destroy(run->engine);
    return true;
}

static struct figure lane_loss(const struct run *run, uint32_t lane)
{
    const struct batches *batches = &run->batches.losses[lane];
    const struct figure loss = batches_proportion(batches);
    if (loss.value != 0)
        return loss;
    const double bound = headroom_bound(&run->headroom, lane, batches_whole(batches));
    return (struct figure){bound, METHOD_FITTED, true, 0, bound};
}

/* `seconds` is how long the drawn packets take to arrive. */
static void conclude(const struct run *run, double seconds, struct prediction *prediction)
{
    *prediction = (struct prediction){.has_occupancy = true};
    for (uint32_t lane = 0; lane < run->port->class_count * COLOURS; lane++) {
        const double packets = batches_whole(&run->batches.losses[lane]);
        const double length = packets ? run->bytes[lane] / packets : 0;
        const uint32_t class = mark_class(lane);
        prediction->classes[class].load[mark_colour(lane)] =
            packets * port_wire_seconds(run->port, (uint32_t)lround(length)) / seconds;
        prediction->classes[class].loss[mark_colour(lane)] = lane_loss(run, lane);
        prediction->classes[class].wait_s = batches_ratio(&run->batches.waits[class]);
    }
    double arrivals = 0;
    for (uint32_t i = 0; i < OCCUPANCY_BUCKETS; i++)
        arrivals += run->found[i];
    for (uint32_t i = 0; arrivals && i < OCCUPANCY_BUCKETS; i++)
        prediction->found[i] = run->found[i] / arrivals;
}

bool fit_predict(const struct fit *fit, const struct port_config *port, double scale,
                 struct prediction *prediction, struct error *error)
{
    struct run *run AUTO_FREE = must_allocate(1, sizeof *run);
    scale = scale ? scale : 1;
    if (!(fit_seconds(fit) / scale < 4e9))
        return fail(error, "port %s: at a scale of %g the fit would last centuries; raise the scale",
                    port->name, scale);
    if (!fit_match_classes(fit, port, run->classes, error))
        return false;
    run->port = fit_unmetered_port(fit, port, run->classes);
    run->stretch = 1 / scale;
    port_engine_rules(port, &run->rules);
    headroom_init(&run->headroom, &run->rules);

    const struct draws *draws = fit_draws(fit);
    bool ran = true;
    size_t drawn = 0;
    for (uint32_t i = 0; ran && i < draws->count; drawn = draws->ends[i++])
        ran = run_draw(run, draws->packets + drawn, draws->ends[i] - drawn);
    if (ran) {
        conclude(run, (double)drawn / (fit_packet_rate(fit) * scale), prediction);
        fit_add_red(fit, run->classes, port, scale, prediction);
    }
    headroom_free(&run->headroom);
    free(run->port);
    return ran || fail(error, "port %s: no memory for its buffer; make it smaller", port->name);
}
