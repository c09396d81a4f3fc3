/* Holds `predict` against long simulations of random configs, under a seed of their own. */
#include <inttypes.h>
#include <stdlib.h>

#include "control/output/prediction.h"
#include "control/predict/methods.h"
#include "control/run/simulate.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"
#include "tools/validate/draw.h"
#include "tools/validate/rare.h"

enum group {
    EXACT_LOSS,
    EXACT_WAIT,
    APPROXIMATE_LOSS,
    APPROXIMATE_WAIT,
    SIMULATED_LOSS,
    SIMULATED_WAIT,
    TAIL_WAIT,
    SPLIT_BY_CHAIN,
    SPLIT_BY_SIMULATION,
    ANALYTIC_BOUND,
    SIMULATED_BOUND,
    SPLIT_BOUND,
    GROUPS,
};

static const struct {
    const char *name, *test;
    double wanted; /* the share that must pass, give or take chance */
} groups[GROUPS] = {
    {"exact loss", "inside the 95% interval", 0.93},
    {"exact wait", "inside the 95% interval", 0.93},
    {"approximate loss", "within 25%", 1},
    {"approximate wait", "within 25%", 1},
    {"simulated loss", "intervals agree", 0.93},
    {"simulated wait", "intervals agree", 0.93},
    {"99th percentile of waits", "within 5% of the interval", 0.97},
    {"split loss, 1e-6 to 1e-12", "holds the exact one", 0.93},
    {"split loss, no chain", "intervals agree", 0.93},
    {"analytic bound", "not exceeded", 1},
    {"simulated bound", "not exceeded", 0.95},
    {"bound kept by splitting", "not exceeded", 1},
};

struct tally {
    uint32_t judged, passed, gross;
    double errors, worst; /* relative, where the simulation is within 2.5% */
    uint32_t measured;
};

struct trial {
    uint64_t seed;
    const char *text;
    struct tally *tallies;
};

static double half_width(const struct figure *figure)
{
    return (figure->high - figure->low) / 2;
}

static void count(const struct trial *trial, enum group group, bool passed, bool gross,
                  double predicted, const struct figure *truth)
{
    struct tally *tally = &trial->tallies[group];
    tally->judged++;
    tally->passed += passed;
    tally->gross += gross;
    if (group == TAIL_WAIT ||
        (group < ANALYTIC_BOUND && half_width(truth) < 0.025 * truth->value)) {
        const double error = fabs(predicted / truth->value - 1);
        tally->measured++;
        tally->errors += error;
        tally->worst = fmax(tally->worst, error);
    }
    if (gross)
        printf("config %" PRIu64 ": %s of %g, against %g to %g\n%s\n", trial->seed,
               groups[group].name, predicted, truth->low, truth->high, trial->text);
}

static void judge_bound(const struct trial *trial, enum group group, double bound,
                        const struct figure *truth)
{
    /* A bound can be tight, so the doubt goes to it twice over. */
    const bool passed = bound >= truth->low - (group == ANALYTIC_BOUND) * half_width(truth);
    if (bound < 1)
        count(trial, group, passed, !passed && group == ANALYTIC_BOUND, bound, truth);
}

static void judge(const struct trial *trial, bool is_wait, const struct figure *figure,
                  const struct figure *truth)
{
    if (figure->is_bound) {
        judge_bound(trial, figure->method == METHOD_SIMULATED ? SIMULATED_BOUND : ANALYTIC_BOUND,
                    figure->value, truth);
        return;
    }
    /* Too few drops to tell, or nothing but drops. */
    if (truth->is_bound || !(half_width(truth) < 0.1 * truth->value) || half_width(truth) == 0 ||
        (!is_wait && truth->high == 1))
        return;
    const double gap = fabs(figure->value - truth->value);
    if (figure->method == METHOD_APPROXIMATE) {
        const bool passed = gap <= 0.25 * truth->value;
        count(trial, APPROXIMATE_LOSS + is_wait, passed, !passed, figure->value, truth);
    } else if (figure->method == METHOD_EXACT) {
        count(trial, EXACT_LOSS + is_wait,
              truth->low <= figure->value && figure->value <= truth->high,
              !(gap <= 3 * half_width(truth)), figure->value, truth);
    } else {
        const double allowed = hypot(half_width(truth), half_width(figure));
        count(trial, SIMULATED_LOSS + is_wait, gap <= allowed, !(gap <= 4 * allowed), figure->value,
              truth);
    }
}

static void judge_tail(const struct trial *trial, double tail, const struct figure *truth)
{
    if (truth->value > 0 && half_width(truth) < 0.05 * truth->value && !isnan(tail))
        count(trial, TAIL_WAIT, tail >= 0.95 * truth->low && tail <= 1.05 * truth->high,
              fabs(tail / truth->value - 1) > 0.25, tail, truth);
}

/* Where drops are common, `predict` prefers simulation. What it would fall back on is judged here.
 */
static void judge_fallbacks(const struct trial *trial, const struct port_config *port,
                            const struct simulation *truth)
{
    struct weir_queue queue;
    struct weir_answer answer;
    struct prediction analytic;
    port_queue(port, &queue);
    weir_solve(&queue, WEIR_SKIP_WAITS, &answer);
    prediction_from_answer(port, &answer, &analytic);
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const uint32_t c = mark_class(lane), colour = mark_colour(lane);
        const struct account *account = &truth->stats.classes[c].colours[colour];
        const struct figure *seen = &truth->prediction.classes[c].loss[colour];
        const double overflow =
            (double)(account->dropped[DROP_FULL] + account->dropped[DROP_PUSHED_OUT]);
        if (!account_drops(account))
            continue;
        if (analytic.classes[c].loss[colour].method == METHOD_APPROXIMATE &&
            !isnan(analytic.classes[c].loss[colour].value))
            judge(trial, false, &analytic.classes[c].loss[colour], seen);
        if (overflow == (double)account_drops(account))
            judge_bound(trial, ANALYTIC_BOUND,
                        weir_overflow_bound(&queue, c, colour) * truth->seconds /
                            (double)account->offered,
                        seen);
    }
}

static bool try_config(const struct trial *trial, uint64_t packets, struct error *error)
{
    struct config *config AUTO_CONFIG = config_parse(trial->text, "drawn", error);
    if (!config)
        return false;
    const struct port_config *port = &config->ports[0];
    /* A large buffer gets a short run, as one of a million packets would. */
    const struct predict_options options = {
        .with_p99 = true, .most_packets = port->buffer > 1000 ? 250000 : packets / 4};
    const struct simulation_plan plan = {.packets = packets,
                                         .warm_up =
                                             simulation_warm_up(port, 4 * packets) + packets / 20,
                                         .seed = 1000 + trial->seed};
    struct prediction prediction;
    struct simulation *truth AUTO_FREE = must_allocate(1, sizeof *truth);
    if (!predict_port(port, &options, &prediction, error) ||
        !simulate_port(port, &plan, truth, error))
        return false;
    for (uint32_t c = 0; c < port->class_count; c++) {
        judge(trial, true, &prediction.classes[c].wait_s, &truth->prediction.classes[c].wait_s);
        judge_tail(trial, prediction.classes[c].wait_p99_s.value,
                   &truth->prediction.classes[c].wait_p99_s);
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            if (prediction.classes[c].load[colour] > 0 &&
                truth->stats.classes[c].colours[colour].offered)
                judge(trial, false, &prediction.classes[c].loss[colour],
                      &truth->prediction.classes[c].loss[colour]);
    }
    judge_fallbacks(trial, port, truth);
    return true;
}

static bool try_splitting(const struct trial *trial, uint64_t packets, struct error *error)
{
    struct config *config AUTO_CONFIG = config_parse(trial->text, "drawn", error);
    struct rare_pairs found;
    if (!config || !split_beside_truth(&config->ports[0], trial->seed, packets, &found, error))
        return false;
    for (uint32_t i = 0; i < found.count; i++) {
        const struct figure *split = &found.pairs[i].estimate, *truth = &found.pairs[i].truth;
        const double gap = fabs(split->value - truth->value);
        const double allowed = split->value < truth->value
                                   ? hypot(split->high - split->value, truth->value - truth->low)
                                   : hypot(split->value - split->low, truth->high - truth->value);
        if (split->is_bound)
            count(trial, SPLIT_BOUND, split->high >= truth->low, false, split->high, truth);
        else
            count(trial, truth->method == METHOD_EXACT ? SPLIT_BY_CHAIN : SPLIT_BY_SIMULATION,
                  gap <= allowed, gap > 3 * allowed, split->value, truth);
    }
    return true;
}

static bool holds(enum group group, const struct tally *tally)
{
    /* The figures of one config share a simulation, so they miss together: about four at a time. */
    const double wanted = groups[group].wanted;
    const double slack = 3 * sqrt(4 * wanted * (1 - wanted) * tally->judged);
    return !tally->gross && tally->passed >= wanted * tally->judged - slack;
}

static bool report(const struct tally tallies[GROUPS])
{
    static const struct column columns[] = {
        {"figure", "name", FORMAT_TEXT},        {"test", "test", FORMAT_TEXT},
        {"judged", "judged", FORMAT_COUNT},     {"passed", "passed", FORMAT_PERCENT},
        {"mean error", "mean", FORMAT_PERCENT}, {"worst", "worst", FORMAT_PERCENT},
        {"verdict", "verdict", FORMAT_TEXT},
    };
    json_auto_t *rows = json_array();
    bool all_hold = tallies[EXACT_LOSS].judged > 0;
    for (uint32_t group = 0; group < GROUPS; group++) {
        const struct tally *tally = &tallies[group];
        all_hold &= holds(group, tally);
        json_array_append_new(
            rows, json_pack("{ss ss si so so so ss}", "name", groups[group].name, "test",
                            groups[group].test, "judged", (int)tally->judged, "passed",
                            json_finite((double)tally->passed / tally->judged), "mean",
                            json_finite(tally->errors / tally->measured), "worst",
                            json_finite(tally->measured ? tally->worst : NAN), "verdict",
                            !tally->judged        ? "-"
                            : holds(group, tally) ? "ok"
                                                  : "FAILS"));
    }
    render_table(stdout, columns, COUNT_OF(columns), rows);
    puts(
        "Errors are over the figures that simulation gives to within 2.5%, and include its noise.");
    return all_hold;
}

int main(int argc, char **argv)
{
    uint64_t numbers[] = {300, 10000000, 1, 150};
    struct error error;
    for (int i = 1; i < argc; i++) {
        if (i > (int)COUNT_OF(numbers) ||
            !parse_count(argv[i], 1, UINT32_MAX, &numbers[i - 1], &error)) {
            fputs("usage: validate [CONFIGS [PACKETS [FIRST-SEED [RARE-CONFIGS]]]]\n", stderr);
            return STATUS_BAD_INPUT;
        }
    }
    const uint64_t configs = numbers[0], packets = numbers[1], first_seed = numbers[2];
    const uint64_t trials = configs + numbers[3];
    struct tally tallies[GROUPS] = {0};
    struct progress progress = progress_start("validating");
    for (uint64_t i = 0; i < trials; i++) {
        char *text AUTO_FREE = draw_config(first_seed + i);
        const struct trial trial = {first_seed + i, text, tallies};
        if (!(i < configs ? try_config : try_splitting)(&trial, packets, &error)) {
            fprintf(stderr, "config %" PRIu64 ": %s\n%s", first_seed + i, error.text, text);
            return STATUS_FAILED;
        }
        progress_update(&progress, (double)(i + 1) / (double)trials);
    }
    progress_end(&progress);
    printf("%" PRIu64 " configs, each against %" PRIu64 " simulated packets, and %" PRIu64
           " for splitting\n",
           configs, packets, numbers[3]);
    return report(tallies) ? STATUS_DONE : STATUS_NO;
}
