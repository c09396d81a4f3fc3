#include "control/predict/rare/rare.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "control/predict/rare/pilot.h"
#include "control/run/batches.h"
#include "control/run/simulate.h"
#include "dataplane/config/derived.h"

enum {
    REPEATS = 8, /* independent runs, each of which fills some of the batches */
    FIRST_STEPS = 500000,
    LEAST_STEPS = 2 * FIRST_STEPS, /* worth starting a pilot for */
    FEWEST_SUMMITS = 100,
};

static const double RAREST = 1e-12;
/* Intervals, as their high end over their low one. */
static const double NARROW = 1.28, WIDEST_TRUSTED = 4;
/* Batches are skewed, and the runs stop when they happen to agree. Both make an interval too short.
 */
static const double WIDENING = 1.25;

/* The work on one hazard. */
struct estimate {
    const struct port_config *port;
    const struct hazard *hazard;
    uint64_t warm_up, seed;
    struct ladder ladder;
    struct splitter *splitters[REPEATS];
    struct splitter_counts batches[BATCHES];
    uint64_t steps, most; /* for each batch in the stage under way */
    atomic_uint next_repeat;
};

/* Under a cap or a weight, a queue can have to fill although the port is not overloaded. */
static double warm_up_of(const struct port_config *port)
{
    return simulation_settling(port).packets +
           (port_fits_models(port) ? 0 : fmin(100.0 * port->buffer, FIRST_STEPS / 4.0));
}

static void *run_repeats(void *context)
{
    struct estimate *estimate = context;
    for (uint32_t i; (i = atomic_fetch_add(&estimate->next_repeat, 1)) < REPEATS;) {
        struct splitter **splitter = &estimate->splitters[i];
        if (!*splitter)
            *splitter = splitter_create(estimate->port, estimate->hazard, estimate->warm_up,
                                        estimate->seed + i);
        for (uint32_t batch = i * BATCHES / REPEATS; batch < (i + 1) * BATCHES / REPEATS; batch++) {
            /* Counted apart, or threads would fight over the batches' cache lines. */
            struct splitter_counts counts = estimate->batches[batch];
            counts.ran_away |= !*splitter;
            if (!counts.ran_away)
                splitter_run(*splitter, &estimate->ladder, estimate->steps, estimate->most, NULL,
                             &counts);
            estimate->batches[batch] = counts;
        }
    }
    return NULL;
}

static void run_stage(struct estimate *estimate)
{
    cpu_set_t cores;
    const uint32_t wanted =
        sched_getaffinity(0, sizeof cores, &cores) ? 1 : min32(CPU_COUNT(&cores), REPEATS);
    pthread_t threads[REPEATS];
    uint32_t started = 0;
    estimate->next_repeat = 0;
    while (started + 1 < wanted && !pthread_create(&threads[started], NULL, run_repeats, estimate))
        started++;
    run_repeats(estimate);
    while (started)
        pthread_join(threads[--started], NULL);
}

static struct splitter_counts all_batches(const struct estimate *estimate)
{
    struct splitter_counts all = {0};
    for (const struct splitter_counts *batch = estimate->batches;
         batch < estimate->batches + BATCHES; batch++) {
        all.steps += batch->steps;
        all.summits += batch->summits;
        all.ran_away |= batch->ran_away;
        for (uint32_t lane = 0; lane < MAX_LANES; lane++)
            all.offered[lane] += batch->offered[lane];
    }
    return all;
}

/* A lane's loss to one hazard. Below `slight`, a bound will do. What is not known is at most 1. */
static struct figure conclude(const struct estimate *estimate, uint32_t lane, double slight)
{
    const struct splitter_counts all = all_batches(estimate);
    struct batches losses;
    for (uint32_t i = 0; i < BATCHES; i++) {
        losses.part[i] = estimate->batches[i].lost[lane];
        losses.whole[i] = estimate->batches[i].offered[lane];
    }
    struct figure loss = batches_mean(&losses);
    if (loss.value > 0) {
        loss.low *= pow(loss.low / loss.value, WIDENING - 1);
        loss.high *= pow(loss.high / loss.value, WIDENING - 1);
    }
    if (all.ran_away || isnan(loss.value))
        return bound_figure(1, METHOD_SIMULATED);
    if (loss.value > 0 && loss.high < WIDEST_TRUSTED * loss.low)
        return loss;

    /* The rule of three on the climbs to the last level, which come about ten to a family. */
    double arrivals = 0;
    for (uint32_t other = 0; other < MAX_LANES; other++)
        arrivals += all.offered[other];
    const double unseen = estimate->ladder.levels[estimate->ladder.top].weight * arrivals /
                          all.offered[lane] * 30 / (double)all.summits;
    const bool bounded = all.summits >= FEWEST_SUMMITS && 10 * loss.high <= slight;
    return bound_figure(bounded ? fmin(1, fmax(slight, unseen)) : 1, METHOD_SIMULATED);
}

static double slight_loss(const struct rare_plan *plan, uint32_t lane)
{
    return plan->limits[lane] > 0 ? plan->limits[lane] / 5 : RAREST / 10;
}

static bool misses(const struct rare_plan *plan, uint32_t lane, const struct figure *loss)
{
    return plan->limits[lane] > 0 && loss->low > plan->limits[lane];
}

static bool is_enough(const struct estimate *estimate, uint32_t lanes, const struct rare_plan *plan)
{
    bool enough = true;
    FOR_EACH_BIT (lane, lanes) {
        const double slight = slight_loss(plan, lane);
        const struct figure loss = conclude(estimate, lane, slight);
        if (misses(plan, lane, &loss))
            return true;
        enough &= loss.high <= fmax(slight, RARE_CLEARANCE * plan->limits[lane]) ||
                  loss.high < NARROW * loss.low;
    }
    return enough;
}

/* A figure with the bounds on other causes of loss in its interval. */
static struct figure add_losses(struct figure a, struct figure b)
{
    const double value = (a.is_bound ? 0 : a.value) + (b.is_bound ? 0 : b.value);
    const double low = a.low + b.low, high = fmin(1, a.high + b.high);
    return high < WIDEST_TRUSTED * low ? (struct figure){.value = value,
                                                         .method = METHOD_SIMULATED,
                                                         .low = low,
                                                         .high = high}
                                       : bound_figure(high, METHOD_SIMULATED);
}

/* Adds what `lanes` lose to one hazard. Returns the steps that it took. */
static uint64_t add_hazard(const struct port_config *port, const struct hazard *hazard,
                           uint32_t lanes, const struct rare_plan *plan, uint64_t most,
                           struct figure losses[MAX_LANES])
{
    struct estimate *estimate AUTO_FREE = must_allocate(1, sizeof *estimate);
    estimate->port = port;
    estimate->hazard = hazard;
    estimate->seed = plan->seed * REPEATS;
    estimate->warm_up = (uint64_t)warm_up_of(port);
    struct pilot_plan pilot = {.lanes = lanes, .least = 1, .steps = most / 3 + 2 * FIRST_STEPS};
    FOR_EACH_BIT (lane, lanes)
        pilot.least = fmin(pilot.least, slight_loss(plan, lane) / 50);

    uint64_t spent = REPEATS * estimate->warm_up, counted = 0;
    if ((estimate->splitters[0] = splitter_create(port, hazard, estimate->warm_up, estimate->seed)))
        spent += pilot_ladder(estimate->splitters[0], hazard, &pilot, &estimate->ladder);
    estimate->most = most / 4 + FIRST_STEPS;
    for (uint64_t steps = FIRST_STEPS; estimate->splitters[0] && steps >= FIRST_STEPS;) {
        estimate->steps = steps / BATCHES;
        run_stage(estimate);
        const struct splitter_counts all = all_batches(estimate);
        counted = all.steps;
        if (all.ran_away || is_enough(estimate, lanes, plan))
            break;
        steps = (uint64_t)fmax(
            0, fmin(2.0 * (double)counted, (double)most - (double)(spent + counted)));
    }
    FOR_EACH_BIT (lane, lanes)
        losses[lane] = add_losses(losses[lane], conclude(estimate, lane, slight_loss(plan, lane)));
    for (uint32_t i = 0; i < REPEATS; i++)
        splitter_destroy(estimate->splitters[i]);
    return spent + counted;
}

/* Each hazard once, with the lanes that can share its runs. */
struct agenda {
    uint32_t count;
    struct hazard hazards[MAX_LANES * CAUSES];
    uint32_t lanes[MAX_LANES * CAUSES];
};

static void list_hazards(const struct port_config *port, uint32_t lanes, struct agenda *agenda)
{
    FOR_EACH_BIT (lane, lanes) {
        struct hazard own[CAUSES];
        const uint32_t count = lane_hazards(port, lane, own);
        for (uint32_t i = 0; i < count; i++) {
            uint32_t at = 0;
            while (at < agenda->count && !hazards_equal(&agenda->hazards[at], &own[i]))
                at++;
            agenda->count = max32(agenda->count, at + 1);
            agenda->hazards[at] = own[i];
            agenda->lanes[at] |= 1U << lane;
        }
    }
}

/* An estimate that contradicts what was known is not to be trusted. */
static void keep_better(struct figure *known, const struct figure *found)
{
    if (found->is_bound) {
        if (known->is_bound && found->high < known->high)
            *known = *found;
        return;
    }
    const bool agrees = found->low <= 2 * known->high && 2 * found->high >= known->low;
    if (known->is_bound && found->value < known->high)
        *known = (struct figure){.value = found->value,
                                 .method = found->method,
                                 .low = found->low,
                                 .high = fmin(found->high, known->high)};
    else if (!known->is_bound && agrees && found->high * known->low < known->high * found->low)
        *known = *found;
}

bool rare_can_split(const struct port_config *port)
{
    return !port->subscribers && !port_reacts(port);
}

uint32_t rare_lanes(const struct port_config *port, const struct prediction *prediction)
{
    uint32_t lanes = 0;
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct figure *loss = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
        const bool open = loss->is_bound ? loss->high > RAREST
                                         : loss->method == METHOD_SIMULATED && loss->value < 1e-3 &&
                                               loss->high > NARROW * loss->low;
        if (open && prediction->classes[mark_class(lane)].load[mark_colour(lane)] > 0)
            lanes |= 1U << lane;
    }
    return rare_can_split(port) && !prediction->unsettled ? lanes : 0;
}

uint32_t rare_refine(const struct port_config *port, uint32_t lanes, const struct rare_plan *plan,
                     struct prediction *prediction)
{
    if (!lanes || plan->steps < LEAST_STEPS || REPEATS * warm_up_of(port) > (double)plan->steps / 2)
        return lanes;
    struct agenda agenda = {0};
    list_hazards(port, lanes, &agenda);

    /* Few lanes lie so near their limits as to use up all the steps, so each may have them. */
    const bool shares = plan->limits[__builtin_ctz(lanes)] == 0;
    struct figure losses[MAX_LANES] = {0};
    uint64_t steps = plan->steps;
    uint32_t done = 0;
    bool missed = false;
    for (uint32_t i = 0; i < agenda.count && !missed && steps >= LEAST_STEPS; i++) {
        const uint64_t spent = add_hazard(port, &agenda.hazards[i], agenda.lanes[i], plan,
                                          shares ? steps / (agenda.count - i) : steps, losses);
        if (shares)
            steps -= spent < steps ? spent : steps;
        uint32_t complete = agenda.lanes[i];
        for (uint32_t later = i + 1; later < agenda.count; later++)
            complete &= ~agenda.lanes[later];
        FOR_EACH_BIT (lane, complete) {
            struct figure *known = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
            keep_better(known, &losses[lane]);
            missed |= misses(plan, lane, known);
        }
        done |= complete;
    }
    return done;
}
