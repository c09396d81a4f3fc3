/* Runs a fit's draws, and any senders that stand for a part of them, through the real engine. */
#include <string.h>

#include "control/predict/headroom.h"
#include "control/predict/methods.h"
#include "control/run/port_batches.h"
#include "control/traffic/fit/reacting.h"
#include "dataplane/base/format.h"
#include "dataplane/config/derived.h"

/* Ongoing traffic first runs this part of its packets uncounted. */
enum { WARM_UP_PART = 16, FEW_PLACES = 8 };

struct work {
    const struct port_config *port;
    struct fit_source source;
    struct spread_source spread;
    struct subscriber_sample *subscribers;
    struct run run;
    struct engine_rules rules;
    struct headroom headroom;
    struct engine_stats stats;
    struct port_batches batches;
};

/* Each batch is one stretch of the period, so an interval shows how much the period varied. */
static void play_counted(struct work *work, size_t count)
{
    work->run.watch = port_fits_models(work->port) ? headroom_note : NULL;
    work->run.context = &work->headroom;
    run_snapshot(&work->run, &work->stats);
    for (uint32_t batch = 0; batch < BATCHES; batch++) {
        run_packets(&work->run, count * (batch + 1) / BATCHES - count * batch / BATCHES);
        if (batch + 1 == BATCHES && work->subscribers)
            run_sample_subscribers(&work->run, work->subscribers);
        if (batch + 1 == BATCHES && !work->source.fit->ongoing)
            run_serve(&work->run, UINT64_MAX);
        port_batches_end(&work->batches, batch, &work->run, &work->stats);
    }
}

/* Each lane's load once the meters have coloured it, and dropped what is red. */
static void metered_loads(const struct work *work, double loads[MAX_LANES])
{
    struct meters meters = work->run.meters;
    struct fit_source from = work->source;
    struct total totals[MARKS] = {0};
    const size_t count = draw_packets(from.fit->draws, 0);
    for (size_t i = 0; i < count; i++) {
        struct arrival arrival;
        source_next(&from.source, &arrival);
        meters_apply(&meters, arrival.time, &arrival.length, &arrival.mark, 1);
        totals[arrival.mark].packets++;
        totals[arrival.mark].bytes += arrival.length;
    }
    const double scale = fit_packets(from.fit) / (double)count / from.stretch;
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        loads[lane] = scale * fit_load(from.fit, work->port, totals[lane]);
}

/* The occupancy at which as much is admitted as the port sends; 0 unless it is overloaded. */
static uint32_t standing_backlog(const struct work *work)
{
    double loads[MAX_LANES];
    metered_loads(work, loads);
    for (uint32_t backlog = 0;;) {
        double load = 0;
        uint32_t next = work->rules.buffer;
        for (uint32_t i = 0; i < work->rules.class_count; i++) {
            const uint32_t threshold = work->rules.classes[i].threshold;
            load +=
                loads[lane_of(i, COMMITTED)] + (threshold > backlog) * loads[lane_of(i, EXCESS)];
            next = threshold > backlog ? min32(next, threshold) : next;
        }
        if (load <= 1 || backlog == work->rules.buffer)
            return backlog;
        backlog = next;
    }
}

/* Without this, a large buffer would seem to cure an overload just by taking long to fill. */
static void reach_steady_state(struct work *work, const struct draws *draws)
{
    struct run *run = &work->run;
    const uint32_t backlog = standing_backlog(work);
    const size_t count = draw_packets(draws, 0);
    run->meters.metered = 0;
    for (size_t i = 0; i < 4 * (size_t)backlog && engine_occupancy(run->engine, 0) < backlog; i++) {
        struct arrival arrival;
        if (i % count == 0)
            fit_source_seek(&work->source, 0, count, 0);
        source_next(run->source, &arrival);
        arrival.time = 0;
        run_offer(run, &arrival, 1);
    }
    meters_init(&run->meters, port_meters(work->port));
    const size_t wanted = draws->ends[draws->count - 1] / WARM_UP_PART;
    fit_source_seek(&work->source, 0, wanted < count ? wanted : count, 0);
    run_packets(run, wanted < count ? wanted : count);
    const double gap = 1e9 * work->source.stretch / fit_packet_rate(work->source.fit);
    fit_source_seek(&work->source, 0, count, run->now + (uint64_t)gap);
}

/* A draw of a trace starts with an empty buffer and drains it at the end, as a replay does. */
static bool play_draws(struct work *work, const struct draws *draws, struct error *error)
{
    const bool ongoing = work->source.fit->ongoing;
    for (uint32_t i = 0; i < draws->count; i++) {
        if (i == 0 || !ongoing) {
            run_end(&work->run);
            if (!run_start(&work->run, work->port, &work->spread.source, NULL, error))
                return false;
            fit_source_seek(&work->source, i, draw_packets(draws, i), 0);
        }
        if (i == 0 && ongoing)
            reach_steady_state(work, draws);
        play_counted(work, draw_packets(draws, i));
    }
    return true;
}

/* Where the errors in docs/traffic.md are larger, or were not measured. */
static void note_limits(const struct work *work, double drawn, struct prediction *prediction)
{
    const double share = drawn / fit_packets(work->source.fit);
    if (share < 0.99)
        prediction_note(prediction,
                        "Only %s of the fitted packets were played, so loss from a few rare bursts "
                        "may be missed or overstated.",
                        format_number(FORMAT_PERCENT, share).text);
    for (uint32_t i = 0; i < work->rules.class_count; i++) {
        const __auto_type class = &prediction->classes[i];
        const uint32_t threshold = work->rules.classes[i].threshold;
        if (threshold >= work->rules.buffer || work->rules.buffer - threshold >= FEW_PLACES ||
            !(class->sampled[EXCESS] > 0 && class->sampled[COMMITTED] > 0) ||
            class->loss[COMMITTED].is_bound)
            continue;
        prediction_note(prediction,
                        "With under %d places above its threshold, the committed loss of %s turns "
                        "on the order of single packets, which a fit does not keep.",
                        FEW_PLACES, work->port->classes[i].name);
        return;
    }
}

static void conclude(const struct work *work, struct prediction *prediction)
{
    const struct draws *draws = work->source.fit->draws;
    const double drawn = (double)draws->ends[draws->count - 1];
    port_batches_figures(&work->batches, work->port,
                         drawn * work->source.stretch / fit_packet_rate(work->source.fit),
                         prediction);
    note_spread(work->port, true, prediction);
    prediction_relabel(prediction, METHOD_FITTED);
    for (uint32_t lane = 0; lane < work->port->class_count * COLOURS; lane++) {
        const __auto_type class = &prediction->classes[mark_class(lane)];
        const double arrivals = batches_total(work->batches.losses[lane].whole);
        struct figure *loss = &class->loss[mark_colour(lane)];
        class->sampled[mark_colour(lane)] = arrivals * fit_packets(work->source.fit) / drawn;
        /* Headroom knows the buffer and the thresholds, and no other cause of loss. */
        if (loss->is_bound && port_fits_models(work->port))
            loss->value = headroom_bound(&work->headroom, lane, arrivals);
        /* However many are drawn, the sample shows only so much. */
        if (loss->is_bound)
            loss->high = fmin(fmax(loss->value, 3 / class->sampled[mark_colour(lane)]), 1);
    }
    note_limits(work, drawn, prediction);
}

static bool predict_fixed(const struct port_config *port, const struct predict_options *options,
                          struct prediction *prediction, struct error *error)
{
    struct work *work AUTO_FREE = must_allocate(1, sizeof *work);
    if (!fit_source_init(&work->source, options->fit, port, options->scale ? options->scale : 1,
                         error))
        return false;
    struct total totals[MAX_LANES];
    fit_lane_totals(options->fit, work->source.classes, totals);
    uint32_t busy = 0;
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        busy |= (uint32_t)(totals[lane].packets > 0) << mark_class(lane);
    struct port_config used = *port;
    port_drop_idle_keys(&used, busy);
    work->port = &used;
    work->spread = spread_source(&work->source.source, port, 0);
    work->subscribers = options->subscribers;
    port_engine_rules(&used, &work->rules);
    headroom_init(&work->headroom, &work->rules);
    const bool ran = play_draws(work, fit_draws(options->fit), error);
    if (ran)
        conclude(work, prediction);
    headroom_free(&work->headroom);
    run_end(&work->run);
    return ran;
}

static bool predict_with_senders(const struct fit_senders *senders,
                                 const struct predict_options *options, double scale,
                                 struct prediction *prediction, struct error *error)
{
    struct rest_source rest;
    struct given_traffic given = {.source = senders->rest_packets >= 1 ? &rest.source : NULL,
                                  .packet_rate =
                                      scale * senders->rest_packets / fit_seconds(options->fit)};
    memcpy(given.frames, senders->frames, sizeof given.frames);
    if (!rest_source_init(&rest, options->fit, senders, scale, error) ||
        !predict_by_running(&senders->port, options, &given, prediction, error))
        return false;
    prediction_relabel(prediction, METHOD_FITTED);
    return true;
}

bool predict_from_draws(const struct port_config *port, const struct predict_options *options,
                        struct prediction *prediction, struct error *error)
{
    const double scale = options->scale > 0 ? options->scale : 1;
    struct fit_senders *senders AUTO_FREE = must_allocate(1, sizeof *senders);
    struct port_config scaled = *port;
    port_scale_loads(&scaled, scale);
    if (!fit_senders(options->fit, &scaled, scale, senders, error) ||
        !(senders->any ? predict_with_senders(senders, options, scale, prediction, error)
                       : predict_fixed(port, options, prediction, error)))
        return false;
    if (*senders->assumed)
        prediction_note(prediction, "%s", senders->assumed);
    return true;
}
