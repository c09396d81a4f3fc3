/*
 * Loss per lane. The occupancy chain gives threshold drops and the total overflow. Under pushout,
 * a level of worth loses what the best g levels lose, less what the best g - 1 do.
 */
#include <math.h>

#include "model/fifo_chain.h"
#include "model/solve.h"

struct ranking {
    uint32_t count;
    uint32_t levels[LANES];
    struct weir_figure overflow[LANES]; /* packets of each level, in a mean service time */
    bool has_reserves;
};

static double chance_full(const struct problem *problem)
{
    return weir_occupancy_between(problem->occupancy, problem->uniform.buffer, UINT32_MAX);
}

/* The load of `lanes` that gets as far as a full buffer. */
static double load_when_full(const struct problem *problem, uint32_t lanes)
{
    return weir_admitted(&problem->uniform, lanes, problem->uniform.buffer);
}

static double threshold_loss(const struct problem *problem, uint32_t lane)
{
    const uint32_t threshold = problem->uniform.threshold[lane];
    return threshold < problem->uniform.buffer
               ? weir_occupancy_between(problem->occupancy, threshold + 1, UINT32_MAX)
               : 0;
}

/* The overflow of the best levels together, or a bound on it. */
static struct weir_figure overflow_of_best(const struct problem *problem,
                                           const struct ranking *ranking, uint32_t lanes)
{
    const double full = chance_full(problem), load = load_when_full(problem, lanes);
    struct isolated isolated;
    if (lanes == problem->uniform.loaded)
        return (struct weir_figure){full * load, WEIR_EXACT};
    if (weir_rules_isolate(problem, lanes) && weir_solve_isolated(problem, lanes, &isolated))
        return (struct weir_figure){isolated.loss * load, WEIR_EXACT};
    /* Only an arrival of these levels can cost them a packet, unless it claims a reserve. */
    return (struct weir_figure){
        full * (ranking->has_reserves ? load_when_full(problem, ALL_LANES) : load),
        WEIR_UPPER_BOUND};
}

/* One level's part, from the overflows of the best levels with it and without it. */
static struct weir_figure difference(struct weir_figure with, struct weir_figure without)
{
    const double value = with.value - without.value;
    if (with.quality == WEIR_UPPER_BOUND || with.value < SMALLEST_LOSS)
        return (struct weir_figure){with.value, WEIR_UPPER_BOUND};
    if (without.value <= 1e-9 * with.value)
        return (struct weir_figure){value, with.quality};
    if (without.quality == WEIR_UPPER_BOUND || value < 1e-9 * with.value)
        return (struct weir_figure){with.value, WEIR_UPPER_BOUND};
    return (struct weir_figure){value,
                                with.quality < without.quality ? with.quality : without.quality};
}

/*
 * A FIFO is exact with a kind for each level. Failing that, the best g levels stand against the
 * rest as two kinds, which forgets which of the rest goes first.
 */
static bool part_fifo(const struct problem *problem, struct ranking *ranking)
{
    const struct uniform_queue *uniform = &problem->uniform;
    double overflow[LANES];
    if (weir_fifo_overflow(uniform, problem->occupancy, ranking->levels, ranking->count,
                           problem->budget, overflow) == WEIR_OK) {
        for (uint32_t level = 0; level < ranking->count; level++)
            ranking->overflow[level] = (struct weir_figure){overflow[level], WEIR_EXACT};
        return true;
    }
    struct weir_figure above = {0, WEIR_EXACT};
    uint32_t kinds[2] = {0};
    for (uint32_t level = 0; level < ranking->count; level++) {
        kinds[0] |= ranking->levels[level];
        kinds[1] = uniform->loaded & ~kinds[0];
        if (!kinds[1])
            overflow[0] = overflow_of_best(problem, ranking, kinds[0]).value;
        else if (ranking->count == 2 ||
                 weir_fifo_overflow(uniform, problem->occupancy, kinds, 2,
                                    problem->budget / (ranking->count - 1), overflow) != WEIR_OK)
            return false;
        const struct weir_figure best = {overflow[0], WEIR_APPROXIMATE};
        ranking->overflow[level] = difference(best, above);
        above = best;
    }
    return true;
}

static bool in_arrival_order(const struct uniform_queue *uniform)
{
    const uint32_t first_class = (uint32_t)__builtin_ctz(uniform->loaded) / WEIR_COLOURS;
    return uniform->queue->scheduler == WEIR_FIFO ||
           !(uniform->loaded & ~lanes_of_class(first_class));
}

static void part_overflow(const struct problem *problem, struct ranking *ranking)
{
    if (in_arrival_order(&problem->uniform) && !ranking->has_reserves &&
        chance_full(problem) > 1e-200 && part_fifo(problem, ranking))
        return;
    struct weir_figure above = {0, WEIR_EXACT};
    uint32_t lanes = 0;
    for (uint32_t level = 0; level < ranking->count; level++) {
        lanes |= ranking->levels[level];
        const struct weir_figure best = overflow_of_best(problem, ranking, lanes);
        ranking->overflow[level] = difference(best, above);
        above = best;
    }
}

/* Whether the lanes of one level lose equal shares to overflow. */
static bool shares_alike(const struct problem *problem, const struct ranking *ranking,
                         uint32_t level)
{
    const uint32_t lanes = ranking->levels[level];
    const uint32_t threshold = problem->uniform.threshold[__builtin_ctz(lanes)];
    if (!(lanes & (lanes - 1)))
        return true;
    for (uint32_t lane = 0; lane < LANES; lane++)
        if (has_lane(lanes, lane) && problem->uniform.threshold[lane] != threshold)
            return false;
    return !ranking->has_reserves && (level == 0 || in_arrival_order(&problem->uniform));
}

static void fill_level(struct problem *problem, const struct ranking *ranking, uint32_t level,
                       struct weir_answer *answer)
{
    const uint32_t lanes = ranking->levels[level];
    const bool alike = shares_alike(problem, ranking, level);
    const struct weir_figure overflow = ranking->overflow[level];
    for (uint32_t lane = 0; lane < LANES; lane++) {
        if (!has_lane(lanes, lane))
            continue;
        const double load = weir_admitted(&problem->uniform, alike ? lanes : 1u << lane, 0);
        const double refused = threshold_loss(problem, lane);
        const double lost = fmax(overflow.value / load, SMALLEST_LOSS / 2);
        enum weir_quality quality = alike ? overflow.quality : WEIR_UPPER_BOUND;
        if (lost < 1e-9 * refused)
            quality = WEIR_EXACT;
        *lane_loss(answer, lane) = weir_loss_figure(refused + lost, quality);
        problem->evicted[lane] = level == 0 && !ranking->has_reserves ? 0 : lost;
    }
}

void weir_solve_losses(struct problem *problem, struct weir_answer *answer)
{
    const struct weir_queue *queue = problem->uniform.queue;
    const uint32_t loaded = problem->uniform.loaded;
    struct ranking ranking = {0};
    ranking.count = weir_queue_levels(queue, ranking.levels);
    for (uint32_t c = 0; c < queue->class_count; c++)
        ranking.has_reserves |= queue->classes[c].reserve && has_lane(loaded, c * WEIR_COLOURS);

    const bool contested = ranking.count > 1 || (ranking.has_reserves && loaded & (loaded - 1));
    problem->evicts = queue->pushout != WEIR_PUSHOUT_OFF && contested &&
                      queue->buffer > on_wire(&problem->uniform) && chance_full(problem) > 0 &&
                      load_when_full(problem, ALL_LANES) > 0;
    if (!problem->evicts) {
        for (uint32_t lane = 0; lane < queue->class_count * WEIR_COLOURS; lane++)
            if (queue->pushout == WEIR_PUSHOUT_OFF || has_lane(loaded, lane))
                *lane_loss(answer, lane) = weir_loss_figure(
                    fmax(threshold_loss(problem, lane), chance_full(problem)), WEIR_EXACT);
        return;
    }
    part_overflow(problem, &ranking);
    for (uint32_t level = 0; level < ranking.count; level++)
        fill_level(problem, &ranking, level, answer);
}
