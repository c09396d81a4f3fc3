#include <math.h>

#include "control/compare/compare.h"
#include "control/compare/replayed.h"
#include "control/predict/predict.h"
#include "control/traffic/fit/cascade.h"
#include "dataplane/config/derived.h"

const char *const verdict_names[] = {"too few", "agrees", "disagrees"};
const char *const model_names[] = {"poisson", "fitted", "expected", "replayed"};
const char *const cause_names[] = {
    [CAUSE_BEFORE_BUFFER] = "drops before the buffer",
    [CAUSE_LOAD] = "load not as configured",
    [CAUSE_STALLS] = "stalls",
    [CAUSE_BURSTIER] = "burstier than assumed",
    [CAUSE_SMOOTHER] = "smoother than assumed",
    [CAUSE_REACTS] = "senders react",
    [CAUSE_OTHER_SENDERS] = "senders not as assumed",
    [CAUSE_NO_FLOWS] = "flows or subscribers not as assumed",
    [CAUSE_HISTORY] = "queues from before the interval",
};

enum {
    DROPS_TO_DIFFER = 10, /* so few drops more or less prove nothing */
    DROPS_TO_AGREE = 30,
    WAITS_TO_TELL = 200,
    WIDEST_INTERVAL = 4, /* from end to end, as a ratio, that still says something */
};

/* A simulation need only be much surer than the measurement. */
enum { PACKETS_A_MEASURED = 30, FEWEST_SIMULATED = 100000, MOST_SIMULATED = 4000000 };

#define LOAD_TOLERANCE 0.1
#define FLOWS_TOLERANCE 0.3
#define NOTABLE_STALLS 0.05 /* of the time */

bool port_needs_recording(const struct port_config *port)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    return port->subscribers || rules_need_ids(&rules);
}

/*
 * A fit follows the very bursts that were measured, so its own interval adds no doubt to theirs.
 * `slack` is a difference too small to count.
 */
static enum verdict judge(struct figure measured, struct figure predicted, bool same_arrivals,
                          double tolerance, double slack)
{
    const double low = same_arrivals && !predicted.is_bound ? predicted.value : predicted.low;
    const double high = same_arrivals && !predicted.is_bound ? predicted.value : predicted.high;
    const double value = measured.is_bound ? 0 : measured.value, factor = 1 + tolerance;
    if (measured.low > high * factor && value > high + slack)
        return DISAGREES;
    if (measured.high * factor < low && value < low - slack)
        return DISAGREES;
    if (predicted.is_bound || measured.is_bound)
        return TOO_FEW;
    const bool near = fmax(value, predicted.value) <= fmin(value, predicted.value) * factor + slack;
    return near || measured.high <= WIDEST_INTERVAL * measured.low ? AGREES : TOO_FEW;
}

static bool is_worse(const struct gap *gap)
{
    return gap->measured.low > gap->predicted.value;
}

/* As a ratio above 1. A bound counts as its high end, which is the nearer. */
static double gap_width(const struct gap *gap)
{
    const double measured = gap->measured.is_bound ? gap->measured.high : gap->measured.value;
    const double predicted = gap->predicted.is_bound ? gap->predicted.high : gap->predicted.value;
    return fmax(measured, predicted) / fmin(measured, predicted);
}

static void note(struct judgement *judgement, enum verdict verdict, struct gap gap)
{
    judgement->verdict = verdict > judgement->verdict ? verdict : judgement->verdict;
    if (verdict != DISAGREES)
        return;
    const bool is_loss = gap.colour < COLOURS, was_loss = judgement->gap.colour < COLOURS;
    if (!judgement->has_gap ||
        (is_loss == was_loss ? gap_width(&gap) > gap_width(&judgement->gap) : is_loss))
        judgement->gap = gap;
    judgement->has_gap = true;
    judgement->loses_more |= is_loss && is_worse(&gap);
    judgement->loses_less |= is_loss && !is_worse(&gap);
}

static void judge_class(struct comparison *comparison, enum model model, uint32_t class)
{
    const struct observation *seen = comparison->seen;
    struct judgement *judgement = &comparison->models[model];
    const __auto_type measured = &comparison->measured.classes[class];
    const __auto_type predicted = &judgement->prediction.classes[class];
    const bool senders = prediction_reacts(&judgement->prediction);
    const double loss_tolerance = senders && !comparison->options.tolerance_given
                                      ? SENDERS_TOLERANCE
                                      : comparison->options.tolerance;
    const bool same_arrivals = model == MODEL_FITTED && !senders;
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const struct batches *losses = &seen->batches.losses[lane_of(class, colour)];
        const double offered = batches_total(losses->whole);
        if (!offered || isnan(predicted->loss[colour].value))
            continue;
        const struct gap gap = {class, colour, measured->loss[colour], predicted->loss[colour]};
        /* But a few drops come from one or two bursts, which a fit does not follow so closely. */
        const bool many = fmax(gap.measured.value, gap.predicted.value) * offered >= DROPS_TO_AGREE;
        enum verdict verdict = judge(gap.measured, gap.predicted, same_arrivals && many,
                                     loss_tolerance, DROPS_TO_DIFFER / offered);
        if (verdict == AGREES && batches_total(losses->part) < DROPS_TO_AGREE)
            verdict = TOO_FEW;
        judgement->losses[lane_of(class, colour)] = verdict;
        note(judgement, verdict, gap);
    }
    if (batches_total(seen->batches.waits[class].whole) < WAITS_TO_TELL ||
        isnan(predicted->wait_s.value))
        return;
    /* Below half a wire time, a wait depends on the phase of single packets. */
    const double offered = batches_total(seen->batches.losses[lane_of(class, COMMITTED)].whole) +
                           batches_total(seen->batches.losses[lane_of(class, EXCESS)].whole);
    const double wire_s =
        (measured->load[COMMITTED] + measured->load[EXCESS]) * seen->seconds / fmax(offered, 1);
    const struct gap gap = {class, COLOURS, measured->wait_s, predicted->wait_s};
    judgement->waits[class] = judge(gap.measured, gap.predicted, same_arrivals,
                                    comparison->options.tolerance, wire_s / 2);
    note(judgement, judgement->waits[class], gap);
}

static double all_offered(const struct observation *seen)
{
    double sum = 0;
    for (const struct batches *lane = seen->batches.losses; lane < seen->batches.losses + MAX_LANES;
         lane++)
        sum += batches_total(lane->whole);
    return sum;
}

/* No model of the buffer accounts for these, so enough of them make every prediction wrong. */
static bool loses_before_buffer(const struct comparison *comparison)
{
    const struct observation *seen = comparison->seen;
    const double lost =
        seen->outside[RX_MISSED] + seen->outside[RX_NO_MBUF] + seen->outside[OTHER_BEFORE];
    /* Such loss falls on all classes alike, so it is held against the best kept. */
    double least = 1;
    for (uint32_t lane = 0; lane < seen->port->class_count * COLOURS; lane++)
        least = fmin(least,
                     comparison->measured.classes[mark_class(lane)].loss[mark_colour(lane)].value);
    return lost >= DROPS_TO_DIFFER &&
           lost / (lost + all_offered(seen)) > comparison->options.tolerance * least;
}

static bool load_differs(const struct comparison *comparison, const struct prediction *expected,
                         uint32_t class)
{
    const struct observation *seen = comparison->seen;
    /* Senders that fill the link offer whatever it lets them, so their number is their load. */
    const struct react_summary *senders = seen->fit ? &seen->fit->senders[class].seen : NULL;
    if (expected->classes[class].reacts && comparison->measured.classes[class].reacts) {
        const double flows = seen->port->classes[class].tcp.flows;
        return flows && senders && fabs(senders->bulk_flows - flows) > FLOWS_TOLERANCE * flows;
    }
    /* A config's loads come before the meter, and the accounts after it: only their sums match. */
    const bool metered = seen->port->classes[class].meter.cir.unit != RATE_NONE;
    double load = 0, wanted = 0, packets = 1;
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        load += comparison->measured.classes[class].load[colour];
        wanted += expected->classes[class].load[colour];
        packets += batches_total(seen->batches.losses[lane_of(class, colour)].whole);
        const double allowed = fmax(LOAD_TOLERANCE * wanted, fmax(3 * load / sqrt(packets), 0.01));
        if ((colour == EXCESS || !metered) && fabs(load - wanted) > allowed)
            return true;
    }
    return false;
}

/* Stalls matter when they take much of the time, and are long enough to bunch packets. */
static bool stalls_matter(const struct observation *seen)
{
    const double packets_stalled = all_offered(seen) * seen->stalled_s / seen->seconds;
    return seen->stalled_s >= NOTABLE_STALLS * seen->seconds && packets_stalled >= seen->stalls;
}

static enum cause likely_cause(const struct comparison *comparison, enum model model)
{
    const struct observation *seen = comparison->seen;
    const struct judgement *judgement = &comparison->models[model];
    if (seen->kernel_drops >= DROPS_TO_DIFFER)
        return CAUSE_BEFORE_BUFFER;
    const bool senders = prediction_reacts(&judgement->prediction);
    if (model != MODEL_REPLAYED && !senders && prediction_reacts(&comparison->measured))
        return CAUSE_REACTS;
    for (uint32_t i = 0; model == MODEL_EXPECTED && i < seen->port->class_count; i++)
        if (load_differs(comparison, &judgement->prediction, i))
            return CAUSE_LOAD;
    if (model != MODEL_REPLAYED && port_needs_recording(seen->port) &&
        (seen->port->subscribers || !senders))
        return CAUSE_NO_FLOWS;
    if (senders)
        return CAUSE_OTHER_SENDERS;
    if (is_worse(&judgement->gap) && stalls_matter(seen))
        return CAUSE_STALLS;
    if (model == MODEL_REPLAYED)
        return CAUSE_HISTORY;
    return is_worse(&judgement->gap) ? CAUSE_BURSTIER : CAUSE_SMOOTHER;
}

static bool predict_model(struct comparison *comparison, enum model model, struct error *error)
{
    const struct observation *seen = comparison->seen;
    struct prediction *prediction = &comparison->models[model].prediction;
    const struct predict_options options = {
        .fit = model == MODEL_EXPECTED ? comparison->options.expected
               : model == MODEL_FITTED ? seen->fit
                                       : NULL,
        .with_p99 = model == comparison->options.judged,
        .skip_rare = true,
        .most_packets = (uint64_t)fmin(
            fmax(PACKETS_A_MEASURED * all_offered(seen), FEWEST_SIMULATED), MOST_SIMULATED)};
    if (model == MODEL_POISSON)
        return fit_predict_poisson(seen->fit, seen->port, &options, prediction, error);
    if (model == MODEL_REPLAYED)
        return predict_replayed(seen, prediction, error);
    return predict_port(seen->port, &options, prediction, error);
}

/* A replay knows flows and subscribers, but cannot start with the queue that senders keep. */
static enum model model_that_suits(const struct comparison *comparison)
{
    return comparison->models[MODEL_REPLAYED].made && (comparison->seen->port->subscribers ||
                                                       !prediction_reacts(&comparison->measured))
               ? MODEL_REPLAYED
               : MODEL_FITTED;
}

bool compare_port(const struct observation *seen, const struct compare_options *options,
                  struct comparison *comparison, struct error *error)
{
    *comparison = (struct comparison){.seen = seen, .options = *options};
    port_batches_figures(&seen->batches, seen->port, seen->seconds, &comparison->measured);
    struct judgement *models = comparison->models;
    models[MODEL_POISSON].made = models[MODEL_FITTED].made = seen->fit;
    models[MODEL_EXPECTED].made = options->judged == MODEL_EXPECTED;
    models[MODEL_REPLAYED].made = seen->recorded_count;
    for (enum model model = 0; model < MODELS; model++)
        if (models[model].made && !predict_model(comparison, model, error))
            return false;
    for (uint32_t class = 0; class < seen->port->class_count; class ++)
        comparison->measured.classes[class].reacts =
            models[MODEL_FITTED].prediction.classes[class].reacts;
    if (options->judged == MODELS)
        comparison->options.judged = model_that_suits(comparison);
    for (enum model model = 0; model < MODELS; model++) {
        for (uint32_t class = 0; models[model].made && class < seen->port->class_count; class ++)
            judge_class(comparison, model, class);
        if (models[model].verdict == DISAGREES)
            models[model].cause = likely_cause(comparison, model);
        if (loses_before_buffer(comparison)) {
            models[model].verdict = DISAGREES;
            models[model].cause = CAUSE_BEFORE_BUFFER;
        }
    }
    return true;
}
