#include <math.h>

#include "control/compare/compare.h"
#include "control/predict/predict.h"
#include "dataplane/config/derived.h"

const char *const verdict_names[] = {"too few", "agrees", "disagrees"};
const char *const model_names[] = {"poisson", "fitted", "expected"};
const char *const cause_names[] = {NULL,     "drops before the buffer", "load not as configured",
                                   "stalls", "burstier than assumed",   "smoother than assumed"};

enum {
    DROPS_TO_DIFFER = 10, /* so few drops more or less prove nothing */
    DROPS_TO_AGREE = 30,
    WAITS_TO_TELL = 200,
    WIDEST_INTERVAL = 4, /* from end to end, as a ratio, that still says something */
};

#define LOAD_TOLERANCE 0.1
#define NOTABLE_STALLS 0.05 /* of the time */

/*
 * A fit follows the very bursts that were measured, so its own interval adds no doubt to theirs.
 * `slack` is a difference too small to count.
 */
static enum verdict judge(struct figure measured, struct figure predicted, bool same_arrivals,
                          double tolerance, double slack)
{
    const double low = same_arrivals && !predicted.is_bound ? predicted.value : predicted.low;
    const double high = same_arrivals ? predicted.value : predicted.high;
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

static void note(struct judgement *judgement, enum verdict verdict, struct figure measured,
                 struct figure predicted)
{
    judgement->verdict = verdict > judgement->verdict ? verdict : judgement->verdict;
    judgement->worse_than_predicted |= verdict == DISAGREES && measured.low > predicted.value;
}

static void judge_class(struct comparison *comparison, enum model model, uint32_t class)
{
    const struct observation *seen = comparison->seen;
    struct judgement *judgement = &comparison->models[model];
    const __auto_type measured = &comparison->measured.classes[class];
    const __auto_type predicted = &judgement->prediction.classes[class];
    const double tolerance = comparison->options.tolerance;
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const struct batches *losses = &seen->batches.losses[lane_of(class, colour)];
        const double offered = batches_total(losses->whole);
        if (!offered || isnan(predicted->loss[colour].value))
            continue;
        enum verdict verdict = judge(measured->loss[colour], predicted->loss[colour],
                                     model == MODEL_FITTED, tolerance, DROPS_TO_DIFFER / offered);
        if (verdict == AGREES && batches_total(losses->part) < DROPS_TO_AGREE)
            verdict = TOO_FEW;
        judgement->losses[lane_of(class, colour)] = verdict;
        note(judgement, verdict, measured->loss[colour], predicted->loss[colour]);
    }
    if (batches_total(seen->batches.waits[class].whole) < WAITS_TO_TELL ||
        isnan(predicted->wait_s.value))
        return;
    /* Below half a wire time, a wait depends on the phase of single packets. */
    const double offered = batches_total(seen->batches.losses[lane_of(class, COMMITTED)].whole) +
                           batches_total(seen->batches.losses[lane_of(class, EXCESS)].whole);
    const double wire_s =
        (measured->load[COMMITTED] + measured->load[EXCESS]) * seen->seconds / fmax(offered, 1);
    judgement->waits[class] =
        judge(measured->wait_s, predicted->wait_s, model == MODEL_FITTED, tolerance, wire_s / 2);
    note(judgement, judgement->waits[class], measured->wait_s, predicted->wait_s);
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
    /* A config's loads come before the meter and the accounts after it, so only their sums match.
     */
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
    const struct judgement *judgement = &comparison->models[model];
    if (comparison->seen->kernel_drops >= DROPS_TO_DIFFER)
        return CAUSE_BEFORE_BUFFER;
    for (uint32_t i = 0; model == MODEL_EXPECTED && i < comparison->seen->port->class_count; i++)
        if (load_differs(comparison, &judgement->prediction, i))
            return CAUSE_LOAD;
    if (!judgement->worse_than_predicted)
        return CAUSE_SMOOTHER;
    return stalls_matter(comparison->seen) ? CAUSE_STALLS : CAUSE_BURSTIER;
}

static bool predict_model(struct comparison *comparison, enum model model, struct error *error)
{
    const struct observation *seen = comparison->seen;
    struct prediction *prediction = &comparison->models[model].prediction;
    const struct predict_options options = {
        .fit = model == MODEL_EXPECTED ? comparison->options.expected : NULL,
        .most_packets = 4000000};
    if (model == MODEL_POISSON)
        return fit_predict_poisson(seen->fit, seen->port, &options, prediction, error);
    if (model == MODEL_FITTED)
        return fit_predict(seen->fit, seen->port, 1, prediction, error);
    return predict_port(seen->port, &options, prediction, error);
}

bool compare_port(const struct observation *seen, const struct compare_options *options,
                  struct comparison *comparison, struct error *error)
{
    *comparison = (struct comparison){.seen = seen, .options = *options};
    port_batches_figures(&seen->batches, seen->port, seen->seconds, &comparison->measured);
    for (enum model model = 0; model < MODELS; model++) {
        struct judgement *judgement = &comparison->models[model];
        judgement->made = model == MODEL_EXPECTED ? options->judged == model : seen->fit != NULL;
        if (judgement->made && !predict_model(comparison, model, error))
            return false;
        for (uint32_t class = 0; judgement->made && class < seen->port->class_count; class ++)
            judge_class(comparison, model, class);
        if (judgement->verdict == DISAGREES)
            judgement->cause = likely_cause(comparison, model);
        if (loses_before_buffer(comparison)) {
            judgement->verdict = DISAGREES;
            judgement->cause = CAUSE_BEFORE_BUFFER;
        }
    }
    return true;
}
