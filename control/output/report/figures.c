#include <math.h>

#include "control/output/comparison.h"
#include "control/output/report/report.h"
#include "control/predict/predict.h"
#include "control/size/targets.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"

/* How a series came about. It is also its style on the page. */
enum origin { PREDICTED, POISSON, FITTED, MEASURED, ORIGINS };
static const char *const origin_names[ORIGINS] = {"predicted", "poisson", "fitted", "measured"};

struct work {
    const struct report_source *source;
    struct prediction now[ORIGINS]; /* of the port as it is */
    bool has[ORIGINS];
    const struct prediction *main; /* the one of those that the curves are about */
    uint32_t lanes;                /* the set of those with traffic */
    json_t *charts;
    struct progress progress;
    uint32_t steps_done;
};

uint32_t report_buffers(const struct port_config *port, uint32_t buffers[MOST_STEPS])
{
    uint32_t least = max32(port->buffer / 32, 2), reserved = 0, count = 0;
    for (uint32_t i = 0; i < port->class_count; i++)
        reserved += port->classes[i].reserve;
    least = min32(max32(least, reserved + 1), port->buffer);
    /* Even steps on a log scale, one of which is the port's own buffer. */
    for (int step = -8; step <= 6; step++) {
        const double buffer = round(port->buffer * exp2(step * 2 / 3.0));
        if (buffer >= least && buffer <= MAX_BUFFER && (!count || buffer > buffers[count - 1]))
            buffers[count++] = (uint32_t)buffer;
    }
    return count;
}

void report_resize(struct port_config *port, uint32_t buffer)
{
    port->buffer = buffer;
    for (uint32_t i = 0; i < port->class_count; i++)
        if (port->classes[i].threshold != NO_THRESHOLD)
            port->classes[i].threshold = min32(port->classes[i].threshold, buffer);
}

static bool predict(const struct work *work, const struct port_config *port, enum origin origin,
                    struct predict_options options, struct prediction *prediction,
                    struct error *error)
{
    options.fit = origin == FITTED ? work->source->fit : NULL;
    return origin == POISSON
               ? fit_predict_poisson(work->source->fit, port, &options, prediction, error)
               : predict_port(port, &options, prediction, error);
}

/* An axis is "label", "unit" and "log". `setting` is where the port stands on x, or NaN. */
static json_t *add_chart(struct work *work, const char *id, const char *title, json_t *x, json_t *y,
                         double setting)
{
    json_t *chart = json_pack("{ss ss so so so s[] s[]}", "id", id, "title", title, "x", x, "y", y,
                              "setting", json_finite(setting), "series", "targets");
    json_array_append_new(work->charts, chart);
    return chart;
}

static json_t *axis(const char *label, const char *unit, bool log)
{
    return json_pack("{ss ss sb}", "label", label, "unit", unit, "log", log);
}

/* Which series a point belongs to. A wait is a whole class's; MAX_LANES is the whole port. */
struct whose {
    uint32_t lane;
    bool whole_class;
    enum origin origin;
};

static json_t *whose_json(const struct work *work, struct whose whose)
{
    const bool of_port = whose.lane == MAX_LANES;
    return json_pack("{ss? ss?}", "class",
                     of_port ? NULL : work->source->port->classes[mark_class(whose.lane)].name,
                     "colour",
                     of_port || whose.whole_class ? NULL : colour_names[mark_colour(whose.lane)]);
}

static void add_point(const struct work *work, json_t *chart, struct whose whose, double x,
                      struct figure y)
{
    /* Bounds are drawn for the main prediction alone; more would crowd it out. */
    if (!chart || !isfinite(y.value) ||
        (y.is_bound && (whose.origin == MEASURED || whose.origin == POISSON)))
        return;
    json_t *label = whose_json(work, whose);
    json_object_set_new(label, "method", json_string(origin_names[whose.origin]));
    json_t *all = json_at(chart, "series"), *series = NULL;
    for (size_t i = 0; !series && i < json_array_size(all); i++)
        if (json_equal(json_at(json_array_get(all, i), "of"), label))
            series = json_array_get(all, i);
    if (!series) {
        series = json_pack("{sO s[]}", "of", label, "points");
        json_array_append_new(all, series);
    }
    json_decref(label);
    json_array_append_new(json_at(series, "points"),
                          json_pack("[ffb]", x, y.is_bound ? y.high : y.value, y.is_bound));
}

static bool has_lane(const struct work *work, uint32_t class, enum colour colour)
{
    return work->lanes >> lane_of(class, colour) & 1;
}

/* The charts that one sweep fills; each may be NULL. */
struct sweep {
    json_t *loss, *carried, *wait, *tail, *marked, *use;
};

static void add_targets(const struct work *work, const struct sweep *sweep)
{
    struct target targets[MAX_TARGETS];
    const uint32_t count = port_targets(work->source->port, work->main, targets);
    for (const struct target *target = targets; target < targets + count; target++) {
        json_t *const charts[TARGET_KINDS] = {sweep->loss,
                                              sweep->loss ? sweep->loss : sweep->carried,
                                              sweep->wait, sweep->tail, sweep->use};
        json_t *chart = charts[target->kind];
        const struct whose whose = {
            .lane = target->kind == TARGET_USE
                        ? MAX_LANES
                        : lane_of(target->class, target->kind == TARGET_EXCESS_LOSS),
            .whole_class = target_is_wait(target)};
        if (chart)
            json_array_append_new(
                json_at(chart, "targets"),
                json_pack("{so ss sf}", "of", whose_json(work, whose), "label",
                          target_text(work->source->port, target).limit, "y",
                          chart == sweep->carried ? 1 - target->limit : target->limit));
    }
}

static void plot(const struct work *work, const struct sweep *sweep, enum origin origin, double x,
                 const struct prediction *figures)
{
    FOR_EACH_BIT (lane, work->lanes) {
        const uint32_t colour = mark_colour(lane);
        const __auto_type class = &figures->classes[mark_class(lane)];
        const struct figure loss = class->loss[colour];
        const struct whose whose = {lane, false, origin}, whole = {lane, true, origin};
        add_point(work, sweep->loss, whose, x, loss);
        if (class->marked[colour] > 0)
            add_point(work, sweep->marked, whose, x,
                      plain_figure(class->marked[colour], loss.method));
        if (colour == EXCESS)
            add_point(work, sweep->carried, whose, x, plain_figure(1 - loss.value, loss.method));
        if (colour == COMMITTED || !has_lane(work, mark_class(lane), COMMITTED)) {
            add_point(work, sweep->wait, whole, x, class->wait_s);
            add_point(work, sweep->tail, whole, x, class->wait_p99_s);
        }
    }
    add_point(work, sweep->use, (struct whose){MAX_LANES, false, origin}, x, figures->use);
}

static bool plot_predictions(struct work *work, const struct sweep *sweep, double x,
                             const struct port_config *port, struct error *error)
{
    const struct predict_options options = {.quick = true,
                                            .losses_only =
                                                !sweep->wait && !sweep->tail && !sweep->use,
                                            .with_p99 = sweep->tail};
    struct prediction prediction;
    for (enum origin origin = 0; origin < MEASURED; origin++) {
        if (!work->has[origin])
            continue;
        if (!predict(work, port, origin, options, &prediction, error))
            return false;
        plot(work, sweep, origin, x, &prediction);
    }
    progress_update(&work->progress, (double)++work->steps_done / (2 * MOST_STEPS));
    return true;
}

static json_t *add_buffer_chart(struct work *work, const char *id, const char *title, json_t *y)
{
    return add_chart(work, id, title, axis("buffer (packets)", "count", true), y,
                     work->source->port->buffer);
}

/* Beyond loss, a figure has a chart only where it has a target or the traffic makes it vary. */
static struct sweep buffer_charts(struct work *work, bool with_waits)
{
    const uint32_t targets = port_target_kinds(work->source->port, ALL_CLASSES);
    bool marks = false;
    FOR_EACH_BIT (lane, work->lanes)
        marks |= work->main->classes[mark_class(lane)].marked[mark_colour(lane)] > 0;
    struct sweep sweep = {0};
    sweep.loss = add_buffer_chart(work, "buffer-loss", "Loss against buffer size",
                                  axis("loss", "probability", true));
    if (with_waits || prediction_reacts(work->main))
        sweep.wait = add_buffer_chart(work, "buffer-wait", "Wait against buffer size",
                                      axis("mean wait", "seconds", true));
    if (targets >> TARGET_P99_WAIT & 1)
        sweep.tail = add_buffer_chart(work, "buffer-p99", "Tail wait against buffer size",
                                      axis("p99 wait", "seconds", true));
    if (targets >> TARGET_USE & 1 || prediction_reacts(work->main))
        sweep.use = add_buffer_chart(work, "buffer-use", "Use of the link against buffer size",
                                     axis("share of the time on the wire", "percent", false));
    if (marks)
        sweep.marked = add_buffer_chart(work, "buffer-marked", "Marks against buffer size",
                                        axis("share marked CE", "probability", true));
    add_targets(work, &sweep);
    return sweep;
}

static bool sweep_buffer(struct work *work, bool with_waits, struct error *error)
{
    const struct report_source *source = work->source;
    const struct sweep sweep = buffer_charts(work, with_waits);
    uint32_t buffers[MOST_STEPS];
    struct port_config *port AUTO_FREE = must_allocate(1, sizeof *port);
    for (uint32_t i = 0, count = report_buffers(source->port, buffers); i < count; i++) {
        *port = *source->port;
        report_resize(port, buffers[i]);
        if (!plot_predictions(work, &sweep, buffers[i], port, error))
            return false;
    }
    for (const struct observation *seen = source->seen; seen < source->seen + source->seen_count;
         seen++) {
        struct prediction measured;
        port_batches_figures(&seen->batches, seen->port, seen->seconds, &measured);
        plot(work, &sweep, MEASURED, seen->port->buffer, &measured);
    }
    return true;
}

/* The threshold that all classes with excess have; NaN if they differ. */
static double common_threshold(const struct work *work)
{
    const struct port_config *port = work->source->port;
    double least = INFINITY, most = 0;
    for (uint32_t i = 0; i < port->class_count; i++) {
        if (has_lane(work, i, EXCESS)) {
            least = fmin(least, min32(port->classes[i].threshold, port->buffer));
            most = fmax(most, min32(port->classes[i].threshold, port->buffer));
        }
    }
    return least == most ? most : NAN;
}

static bool sweep_threshold(struct work *work, struct error *error)
{
    const double now = common_threshold(work);
    const char *label = "threshold of every class with excess (packets)";
    struct sweep sweep = {0};
    sweep.carried = add_chart(work, "threshold-carried", "Excess carried against threshold",
                              axis(label, "count", false),
                              axis("share of excess that is sent", "percent", false), now);
    sweep.wait = add_chart(work, "threshold-wait", "Wait against threshold",
                           axis(label, "count", false), axis("mean wait", "seconds", true), now);
    add_targets(work, &sweep);
    struct port_config *port AUTO_FREE = must_allocate(1, sizeof *port);
    *port = *work->source->port;
    const uint32_t steps = min32(MOST_STEPS - 1, port->buffer);
    for (uint32_t step = 0, next = 0; step <= steps; step++) {
        /* The curves bend most at low thresholds, so the steps start small. */
        const uint32_t threshold =
            max32(next, (uint32_t)round(port->buffer * pow((double)step / steps, 2)));
        next = threshold + 1;
        for (uint32_t i = 0; i < port->class_count; i++)
            port->classes[i].threshold = threshold;
        if (!plot_predictions(work, &sweep, threshold, port, error))
            return false;
    }
    if (work->has[MEASURED] && !isnan(now))
        plot(work, &sweep, MEASURED, now, &work->now[MEASURED]);
    return true;
}

static void plot_occupancy(struct work *work)
{
    const uint32_t buffer = work->source->port->buffer;
    json_t *chart = add_chart(
        work, "occupancy", "Occupancy distribution", axis("packets in the buffer", "count", false),
        axis("share of arrivals that find at least so many", "probability", true), NAN);
    for (enum origin origin = 0; origin < ORIGINS; origin++) {
        const struct prediction *figures = &work->now[origin];
        double tails[OCCUPANCY_BUCKETS + 1] = {0};
        for (uint32_t i = OCCUPANCY_BUCKETS; i-- > 0;)
            tails[i] = tails[i + 1] + figures->found[i];
        /* Measured points are dots, which need room between them. */
        const uint32_t step = origin == MEASURED ? max32(buffer / 32, 1) : 1;
        for (uint32_t i = 0, next = 0; work->has[origin] && figures->has_occupancy && tails[i] > 0;
             i++) {
            if (occupancy_bucket_floor(i) < next)
                continue;
            next = occupancy_bucket_floor(i) + step;
            add_point(work, chart, (struct whose){MAX_LANES, false, origin},
                      occupancy_bucket_floor(i), plain_figure(fmin(tails[i], 1), METHOD_EXACT));
        }
    }
}

static void plot_agreement(struct work *work)
{
    json_t *chart = add_chart(work, "agreement", "Measured against predicted",
                              axis("measured loss", "probability", true),
                              axis("predicted loss", "probability", true), NAN);
    FOR_EACH_BIT (lane, work->lanes) {
        const struct figure measured =
            work->now[MEASURED].classes[mark_class(lane)].loss[mark_colour(lane)];
        for (enum origin origin = work->has[POISSON] ? POISSON : FITTED;
             !measured.is_bound && measured.value > 0 && origin <= FITTED; origin++)
            add_point(work, chart, (struct whose){lane, false, origin}, measured.value,
                      work->now[origin].classes[mark_class(lane)].loss[mark_colour(lane)]);
    }
}

/* Poisson arrivals at the rate of senders that react would describe nothing. */
static bool shows_poisson(const struct work *work)
{
    return work->source->fit && !prediction_reacts(work->main);
}

/* Fills in `now`, and returns the port's table as compare or predict gives it. */
static json_t *port_as_it_is(struct work *work, struct error *error)
{
    const struct report_source *source = work->source;
    work->has[PREDICTED] = !source->fit;
    work->has[FITTED] = source->fit;
    work->main = &work->now[source->fit ? FITTED : PREDICTED];
    work->has[MEASURED] = source->seen_count;
    if (!source->seen_count) {
        const enum origin main = source->fit ? FITTED : PREDICTED;
        const struct predict_options options = {0};
        if (!predict(work, source->port, main, options, &work->now[main], error) ||
            (shows_poisson(work) &&
             !predict(work, source->port, POISSON, options, &work->now[POISSON], error)))
            return NULL;
        json_t *port = prediction_json(source->port, work->main);
        json_object_set_new(port, source->port->rate.unit == RATE_BITS ? "rate_bps" : "rate_pps",
                            json_real(rate_per_second(source->port->rate)));
        return port;
    }
    const struct compare_options options = {.judged = MODELS, .tolerance = DEFAULT_TOLERANCE};
    struct comparison *comparison AUTO_FREE = must_allocate(1, sizeof *comparison);
    if (!compare_port(source->seen, &options, comparison, error))
        return NULL;
    work->now[MEASURED] = comparison->measured;
    work->now[POISSON] = comparison->models[MODEL_POISSON].prediction;
    work->now[FITTED] = comparison->models[MODEL_FITTED].prediction;
    return comparison_json(comparison);
}

json_t *report_json(const struct report_source *source, struct error *error)
{
    struct work *work AUTO_FREE = must_allocate(1, sizeof *work);
    json_auto_t *charts = json_array();
    *work =
        (struct work){.source = source, .charts = charts, .progress = progress_start("plotting")};
    json_auto_t *port = port_as_it_is(work, error);
    if (!port)
        return NULL;
    work->has[POISSON] = shows_poisson(work);
    bool has_excess = false;
    for (uint32_t lane = 0; lane < source->port->class_count * COLOURS; lane++) {
        const bool used = work->main->classes[mark_class(lane)].load[mark_colour(lane)] > 0;
        work->lanes |= (uint32_t)used << lane;
        has_excess |= used && mark_colour(lane) == EXCESS;
    }
    if (!work->lanes) {
        error_format(error,
                     "%s:%u: port %s expects no traffic; give a class a load, or name a trace",
                     source->origin, source->port->line, source->port->name);
        return NULL;
    }
    const bool swept = sweep_buffer(work, !has_excess || work->has[MEASURED], error) &&
                       (!has_excess || sweep_threshold(work, error));
    progress_end(&work->progress);
    if (!swept)
        return NULL;
    plot_occupancy(work);
    if (work->has[MEASURED])
        plot_agreement(work);
    return json_pack("{so so so s[O] sO}", "config", json_from_bytes(source->origin), "traffic",
                     source->traffic ? json_from_bytes(source->traffic) : json_null(), "assumed",
                     json_from_bytes(work->main->assumed), "ports", port, "charts", charts);
}
