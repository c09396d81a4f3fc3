/* The engine beside rte_sched. Contenders take turns within each round; ratios are per round. */
#include <rte_eal.h>
#include <stdlib.h>
#include <string.h>

#include "control/output/render.h"
#include "dataplane/base/util.h"
#include "dataplane/engine/engine.h"
#include "tools/bench/measure.h"

enum { ROUNDS = 9, BUFFER = 2048 };

static const struct setup ours = {.burst = ENGINE_BURST};

/* Each has room for the backlog. The first three have one pipe. */
static const struct setup theirs[] = {
    {32, 1, 2048}, {64, 1, 2048}, {256, 1, 2048}, {32, 16, 256}, {64, 16, 256},  {256, 16, 256},
    {32, 64, 64},  {64, 64, 64},  {256, 64, 64},  {64, 256, 32}, {256, 256, 32},
};
enum { ONE_PIPE_SETUPS = 3, USUAL_BEST = 8 };

struct series {
    double values[ROUNDS];
};

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static struct series sorted(struct series series)
{
    qsort(series.values, ROUNDS, sizeof series.values[0], compare_doubles);
    return series;
}

static double median(struct series series)
{
    return sorted(series).values[ROUNDS / 2];
}

static json_t *ratio_json(struct series above, const struct series *below)
{
    for (uint32_t round = 0; round < ROUNDS; round++)
        above.values[round] /= below->values[round];
    above = sorted(above);
    return json_sprintf("%.2f (%.2f-%.2f)", median(above), above.values[0],
                        above.values[ROUNDS - 1]);
}

static json_t *cycles_json(struct series series)
{
    return json_sprintf("%.1f", median(series));
}

static size_t fastest(const struct series series[], size_t count)
{
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        best = median(series[i]) < median(series[best]) ? i : best;
    return best;
}

static json_t *row_for(const struct workload *workload)
{
    return json_pack("{ss si ss}", "load", workload->overload ? "2x" : "backlog", "classes",
                     (int)workload->classes, "sizes", workload->imix ? "imix" : "64 B");
}

static json_t *beside_rte_sched(const struct workload *workload)
{
    struct series weir, sched[COUNT_OF(theirs)];
    for (uint32_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < COUNT_OF(theirs); i++) {
            if (i == COUNT_OF(theirs) / 2)
                weir.values[round] = measure(&weir_contender, workload, ours);
            sched[i].values[round] = measure(&sched_contender, workload, theirs[i]);
        }
    }
    const size_t best = fastest(sched, COUNT_OF(theirs)), single = fastest(sched, ONE_PIPE_SETUPS);
    json_t *row = row_for(workload);
    json_object_update_new(
        row, json_pack("{so so so so so so}", "weir", cycles_json(weir), "best",
                       cycles_json(sched[best]), "setup",
                       json_sprintf("%u, %u", theirs[best].pipes, theirs[best].burst), "best_ratio",
                       ratio_json(sched[best], &weir), "single", cycles_json(sched[single]),
                       "single_ratio", ratio_json(sched[single], &weir)));
    return row;
}

static json_t *beside_itself(struct workload small)
{
    small.buffer = 1000;
    struct workload large = small;
    large.buffer *= 10;
    large.classes *= 4;
    struct series before, after;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        before.values[round] = measure(&weir_contender, &small, ours);
        after.values[round] = measure(&weir_contender, &large, ours);
    }
    json_t *row = row_for(&small);
    json_object_update_new(row,
                           json_pack("{so so so}", "weir", cycles_json(before), "large",
                                     cycles_json(after), "growth", ratio_json(after, &before)));
    return row;
}

static json_t *beside_strict(struct workload workload, enum discipline discipline)
{
    static const char *const names[] = {[FIFO] = "fifo",
                                        [IMPATIENCE] = "impatience",
                                        [WEIGHTS] = "weights",
                                        [CONTROL_CLASS] = "a control class",
                                        [TIME_LIMITS] = "limits in time",
                                        [FQ_CODEL] = "fq-codel"};
    struct workload changed = workload;
    changed.discipline = discipline;
    if (discipline == FQ_CODEL) {
        /* One class, with room for each of its thousand flows to stay busy. */
        changed.classes = 1;
        changed.buffer *= 4;
    }
    const struct workload *for_sched = discipline == CONTROL_CLASS ? &changed : &workload;
    struct series strict, other, sched;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        strict.values[round] = measure(&weir_contender, &workload, ours);
        sched.values[round] = measure(&sched_contender, for_sched, theirs[USUAL_BEST]);
        other.values[round] = measure(&weir_contender, &changed, ours);
    }
    json_t *row = row_for(&changed);
    json_object_update_new(row, json_pack("{ss so so so so}", "rules", names[discipline], "weir",
                                          cycles_json(other), "best", cycles_json(sched),
                                          "best_ratio", ratio_json(sched, &other), "over_strict",
                                          ratio_json(other, &strict)));
    return row;
}

static json_t *megabytes_json(const struct contender *contender, const struct workload *workload,
                              struct setup setup)
{
    return json_sprintf("%.1f", (double)contender->bytes(workload, setup) / 1e6);
}

static json_t *with_subscribers(uint32_t subscribers)
{
    const struct workload workload = {4, true, true, 4 * subscribers, STRICT, subscribers};
    const struct setup setups[] = {{64, subscribers, 4}, {256, subscribers, 4}};
    struct series weir, sched[COUNT_OF(setups)];
    for (uint32_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < COUNT_OF(setups); i++)
            sched[i].values[round] = measure(&sched_contender, &workload, setups[i]);
        weir.values[round] = measure(&weir_contender, &workload, ours);
    }
    const size_t best = fastest(sched, COUNT_OF(setups));
    return json_pack(
        "{si so so so so so so so}", "subscribers", (int)subscribers, "weir", cycles_json(weir),
        "best", cycles_json(sched[best]), "setup",
        json_sprintf("%u, %u", subscribers, setups[best].burst), "best_ratio",
        ratio_json(sched[best], &weir), "our_memory",
        megabytes_json(&weir_contender, &workload, ours), "their_memory",
        megabytes_json(&sched_contender, &workload, setups[best]), "usual_memory",
        megabytes_json(&sched_contender, &workload, (struct setup){0, subscribers, 64}));
}

static void print_results(const char *title, const json_t *rows)
{
    static const struct column columns[] = {
        {"rules", "rules", FORMAT_TEXT},
        {"subscribers", "subscribers", FORMAT_COUNT},
        {"load", "load", FORMAT_TEXT},
        {"sizes", "sizes", FORMAT_TEXT},
        {"classes", "classes", FORMAT_COUNT},
        {"Weir", "weir", FORMAT_NUMBER},
        {"best", "best", FORMAT_NUMBER},
        {"pipes, burst", "setup", FORMAT_NUMBER},
        {"ratio", "best_ratio", FORMAT_NUMBER},
        {"one pipe", "single", FORMAT_NUMBER},
        {"ratio", "single_ratio", FORMAT_NUMBER},
        {"larger", "large", FORMAT_NUMBER},
        {"ratio", "growth", FORMAT_NUMBER},
        {"over strict", "over_strict", FORMAT_NUMBER},
        {"Weir, MB", "our_memory", FORMAT_NUMBER},
        {"best, MB", "their_memory", FORMAT_NUMBER},
        {"with queues of 64", "usual_memory", FORMAT_NUMBER},
    };
    render_text(stdout, "%s TSC cycles an offered packet; median (range) of %d rounds.", title,
                ROUNDS);
    render_table(stdout, columns, COUNT_OF(columns), rows);
    putchar('\n');
    fflush(stdout);
}

static void bench_plain(void)
{
    json_auto_t *peers = json_array(), *growth = json_array();
    for (uint32_t i = 0; i < 8; i++) {
        const struct workload workload = {i & 1 ? 8 : 4, i & 2, i & 4, BUFFER, STRICT, 0};
        json_array_append_new(peers, beside_rte_sched(&workload));
        if (workload.classes == 4)
            json_array_append_new(growth, beside_itself(workload));
    }
    print_results("Strict priority beside rte_sched, at its best and with one pipe.", peers);
    print_results("The engine with 1,000 places and 4 classes, and with 10,000 and 16.", growth);
}

static void bench_rules(void)
{
    json_auto_t *rows = json_array();
    for (enum discipline discipline = FIFO; discipline <= FQ_CODEL; discipline++)
        for (uint32_t overload = 0; overload < 2; overload++)
            json_array_append_new(
                rows,
                beside_strict((struct workload){4, true, overload, BUFFER, STRICT, 0}, discipline));
    print_results("Other rules, beside rte_sched and beside Weir's own strict priority.", rows);
}

static void bench_subscribers(void)
{
    json_auto_t *rows = json_pack("[oo]", with_subscribers(4096), with_subscribers(65536));
    print_results("Subscribers whose rates limit, beside rte_sched with as many pipes.", rows);
}

/* bench-engine EAL-OPTIONS -- plain|rules|subscribers */
int main(int argc, char *argv[])
{
    const char *part = argv[argc - 1];
    void (*const bench)(void) = !strcmp(part, "plain")         ? bench_plain
                                : !strcmp(part, "rules")       ? bench_rules
                                : !strcmp(part, "subscribers") ? bench_subscribers
                                                               : NULL;
    if (!bench)
        return 2;
    if (rte_eal_init(argc, argv) < 0)
        return 3;
    measure_prepare();
    bench();
    return rte_eal_cleanup();
}
