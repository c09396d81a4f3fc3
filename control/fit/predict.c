/* Runs a fit's draws through the real meters and engine. */
#include <math.h>

#include "control/fit/cascade.h"
#include "control/fit/headroom.h"
#include "control/fit/port_batches.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/packet/meter.h"

/* Ongoing traffic first runs this part of its packets uncounted. */
enum { WARM_UP_PART = 16 };
#define LONGEST_RUN_S 4e9

struct run {
    const struct fit *fit;
    const struct port_config *port;
    uint8_t classes[MAX_CLASSES];
    double stretch; /* of time */
    uint64_t now;
    struct engine_rules rules;
    struct engine *engine;
    struct meters meters;
    struct headroom headroom;
    struct engine_stats before, after;
    struct port_batches batches;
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

static uint8_t port_mark(const struct run *run, const struct drawn_packet *packet)
{
    return lane_of(run->classes[mark_class(packet->mark)], mark_colour(packet->mark));
}

static uint64_t time_in_draw(const struct run *run, const struct drawn_packet draw[],
                             const struct drawn_packet *packet)
{
    return (uint64_t)(int64_t)((double)(int64_t)(packet->time - draw->time) * run->stretch);
}

static void offer(struct run *run, uint8_t mark, uint32_t length)
{
    uint32_t *waiting = &run->headroom.waiting[mark_lane(mark)];
    void *handle = waiting, *lost = NULL;
    ++*waiting;
    if (engine_offer(run->engine, run->now, &handle, &length, &mark, 1, &lost))
        --*(uint32_t *)lost;
}

/* The packets from `first` to before `end` of a draw whose first packet arrives at `start`. */
static void play(struct run *run, const struct drawn_packet draw[], size_t first, size_t end,
                 uint64_t start, bool counted)
{
    for (const struct drawn_packet *packet = draw + first; packet < draw + end; packet++) {
        uint8_t mark = port_mark(run, packet);
        run->now = start + time_in_draw(run, draw, packet);
        serve_before(run->engine, run->now);
        if (run->meters.metered)
            meters_apply(&run->meters, run->now, &packet->length, &mark, 1);
        if (counted)
            headroom_note(&run->headroom, mark_lane(mark), engine_occupancy(run->engine, run->now));
        offer(run, mark, packet->length);
    }
}

/* Each batch is one stretch of the period, so an interval shows how much the period varied. */
static void play_counted(struct run *run, const struct drawn_packet draw[], size_t count)
{
    const uint64_t start = run->now;
    engine_snapshot(run->engine, run->now, &run->after);
    for (uint32_t batch = 0; batch < BATCHES; batch++) {
        play(run, draw, count * batch / BATCHES, count * (batch + 1) / BATCHES, start, true);
        if (batch + 1 == BATCHES && !run->fit->ongoing)
            serve_before(run->engine, UINT64_MAX);
        run->before = run->after;
        engine_snapshot(run->engine, UINT64_MAX, &run->after);
        port_batches_add(&run->batches, batch, &run->before, &run->after);
    }
    const double period = (double)count / fit_packet_rate(run->fit) * 1e9 * run->stretch;
    run->now = start + (uint64_t)fmax(period, (double)(run->now - start));
}

/* Each lane's load once the meters have coloured it, and dropped what is red. */
static void metered_loads(const struct run *run, const struct draws *draws, double loads[MAX_LANES])
{
    struct meters meters = run->meters;
    struct total totals[MARKS] = {0};
    const struct drawn_packet *draw = draws->packets;
    for (const struct drawn_packet *packet = draw; packet < draw + draws->ends[0]; packet++) {
        uint8_t mark = port_mark(run, packet);
        if (meters.metered)
            meters_apply(&meters, time_in_draw(run, draw, packet), &packet->length, &mark, 1);
        totals[mark].packets++;
        totals[mark].bytes += packet->length;
    }
    const double scale = fit_packets(run->fit) / (double)draws->ends[0] / run->stretch;
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        loads[lane] = scale * fit_load(run->fit, run->port, totals[lane]);
}

/* The occupancy at which as much is admitted as the port sends; 0 unless it is overloaded. */
static uint32_t standing_backlog(const struct run *run, const struct draws *draws)
{
    double loads[MAX_LANES];
    metered_loads(run, draws, loads);
    for (uint32_t backlog = 0;;) {
        double load = 0;
        uint32_t next = run->rules.buffer;
        for (uint32_t i = 0; i < run->rules.class_count; i++) {
            const uint32_t threshold = run->rules.classes[i].threshold;
            load +=
                loads[lane_of(i, COMMITTED)] + (threshold > backlog) * loads[lane_of(i, EXCESS)];
            next = threshold > backlog ? min32(next, threshold) : next;
        }
        if (load <= 1 || backlog == run->rules.buffer)
            return backlog;
        backlog = next;
    }
}

/* Without this, a large buffer would seem to cure an overload just by taking long to fill. */
static void reach_steady_state(struct run *run, const struct draws *draws)
{
    const uint32_t backlog = standing_backlog(run, draws);
    const size_t count = draws->ends[0];
    for (size_t i = 0; i < 4 * (size_t)backlog && engine_occupancy(run->engine, 0) < backlog; i++)
        offer(run, port_mark(run, &draws->packets[i % count]), draws->packets[i % count].length);
    const size_t wanted = draws->ends[draws->count - 1] / WARM_UP_PART;
    const size_t first = wanted < count ? count - wanted : 0;
    play(run, draws->packets + first, 0, count - first, 0, false);
    run->now += (uint64_t)(1e9 * run->stretch / fit_packet_rate(run->fit));
}

/* A draw of a trace starts with an empty buffer and drains it at the end, as a replay does. */
static bool play_draws(struct run *run, const struct draws *draws)
{
    for (uint32_t i = 0; i < draws->count; i++) {
        if (i == 0 || !run->fit->ongoing) {
            if (run->engine)
                engine_destroy(run->engine);
            run->engine = engine_create(&run->rules, 0);
            if (!run->engine)
                return false;
            run->now = 0;
            meters_init(&run->meters, run->port);
        }
        if (i == 0 && run->fit->ongoing)
            reach_steady_state(run, draws);
        const size_t first = i ? draws->ends[i - 1] : 0;
        play_counted(run, draws->packets + first, draws->ends[i] - first);
    }
    engine_destroy(run->engine);
    return true;
}

static void conclude(const struct run *run, const struct draws *draws,
                     struct prediction *prediction)
{
    const double drawn = (double)draws->ends[draws->count - 1];
    port_batches_figures(&run->batches, run->port, drawn * run->stretch / fit_packet_rate(run->fit),
                         prediction);
    for (uint32_t lane = 0; lane < run->port->class_count * COLOURS; lane++) {
        struct figure *loss = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
        if (loss->is_bound)
            loss->high = loss->value = headroom_bound(
                &run->headroom, lane, batches_total(run->batches.losses[lane].whole));
        loss->method = prediction->classes[mark_class(lane)].wait_s.method = METHOD_FITTED;
    }
}

bool fit_predict(const struct fit *fit, const struct port_config *port, double scale,
                 struct prediction *prediction, struct error *error)
{
    struct run *run AUTO_FREE = must_allocate(1, sizeof *run);
    scale = scale ? scale : 1;
    if (!(fit_seconds(fit) / scale * (fit->ongoing ? 2 * MOST_DRAWS : 1) < LONGEST_RUN_S))
        return fail(error,
                    "port %s: at a scale of %g the fit would run for a century; raise the scale",
                    port->name, scale);
    if (!fit_match_classes(fit, port, run->classes, error))
        return false;
    run->fit = fit;
    run->port = port;
    run->stretch = 1 / scale;
    port_engine_rules(port, &run->rules);
    headroom_init(&run->headroom, &run->rules);
    const bool ran = play_draws(run, fit_draws(fit));
    if (ran)
        conclude(run, fit_draws(fit), prediction);
    headroom_free(&run->headroom);
    return ran || fail(error, "port %s: no memory for its buffer; make it smaller", port->name);
}
