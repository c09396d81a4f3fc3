/*
 * Total occupancy, level by level and without subtraction.
 *
 * Level n is crossed upwards as often as downwards, so services start at n at the rate
 * load(n) * p(n). And p(n) is the time spent at n by the services that start at or below it.
 * Between two thresholds the ratio p(n + 1) / p(n) settles, and the rest is one geometric run.
 */
#include <math.h>
#include <stdlib.h>

#include "model/occupancy_runs.h"
#include "model/ticks.h"

/* The chain part-way up: `passing[k]` is the rate of being at the level after k ticks. */
struct climb {
    const struct ticks *ticks;
    long double log_here, log_peak, ratio;
    long double up, stay, quiet; /* the chances that a tick is admitted, is not, and that none is */
    long double passing[MAX_TICKS];
};

static bool append(struct weir_occupancy *occupancy, struct run run)
{
    if (occupancy->count == occupancy->capacity) {
        occupancy->capacity = 2 * occupancy->capacity + 64;
        struct run *runs = realloc(occupancy->runs, occupancy->capacity * sizeof *runs);
        if (!runs)
            return false;
        occupancy->runs = runs;
    }
    occupancy->runs[occupancy->count++] = run;
    return true;
}

/* The load admitted at a level, and the last level at which it is the same. */
static double stretch(const struct uniform_queue *uniform, uint32_t lanes, uint32_t level,
                      uint32_t *last)
{
    const double load = level < uniform->buffer ? weir_admitted(uniform, lanes, level) : 0;
    *last = load > 0 ? uniform->buffer - 1 : level;
    for (uint32_t lane = 0; lane < LANES; lane++) {
        const uint32_t threshold = uniform->threshold[lane];
        if (has_lane(lanes & uniform->loaded, lane) && threshold >= level && threshold < *last)
            *last = threshold;
    }
    return load;
}

static bool climb_exponential(const struct uniform_queue *uniform, uint32_t lanes,
                              struct weir_occupancy *occupancy)
{
    long double log_here = logl(occupancy->runs[0].load);
    for (uint32_t level = 1, last;; level = last + 1) {
        const double load = stretch(uniform, lanes, level, &last);
        const long double log_ratio = load > 0 ? logl(load) : 0;
        if (level == 1)
            occupancy->first_starts = 1 + load;
        if (!append(occupancy, (struct run){level, last - level + 1, log_here, log_ratio, load, 1}))
            return false;
        if (load == 0)
            return true;
        log_here += log_ratio * (last - level + 1);
    }
}

/* Moves up one level, whose p becomes the unit. `entering` starts services there from outside. */
static void step_up(struct climb *climb, long double up_from_below, long double entering)
{
    const struct ticks *ticks = climb->ticks;
    long double here = entering, time = 0;
    for (uint32_t k = 0; k < ticks->count; k++) {
        const long double below = climb->passing[k];
        climb->passing[k] = here;
        time += here * ticks->dwell[k];
        here = here * climb->stay + below * up_from_below;
    }
    climb->ratio = time / climb->quiet;
    if (!(climb->ratio > 0))
        return;
    const long double scale = 1 / climb->ratio;
    long double own = climb->up * ticks->load;
    for (uint32_t k = 0; k < ticks->count; k++) {
        climb->passing[k] = climb->passing[k] * scale + own;
        own = own > 1e-2000L ? own * climb->stay : 0;
    }
    climb->log_here += logl(climb->ratio);
    climb->log_peak = fmaxl(climb->log_peak, climb->log_here);
}

static double residual_here(const struct climb *climb)
{
    long double left = 0, residual = 0;
    for (uint32_t k = climb->ticks->count; k-- > 0;) {
        residual += left * climb->passing[k];
        left += climb->ticks->dwell[k];
    }
    return (double)(residual / climb->ticks->load);
}

static void enter_stretch(struct climb *climb, double load)
{
    climb->up = load / climb->ticks->load;
    climb->stay = 1 - climb->up;
    climb->quiet = 0;
    for (uint32_t k = climb->ticks->count; k-- > 0;)
        climb->quiet = climb->quiet * climb->stay + climb->ticks->exactly[k];
    /* Inputs that are always busy never let the level fall. */
    climb->quiet = fmaxl(climb->quiet, 1e-1000L);
}

static bool climb_stretch(struct climb *climb, uint32_t level, uint32_t last, double load,
                          struct weir_occupancy *occupancy)
{
    const long double beyond_doubles = -800;
    long double up_from_below = climb->up;
    enter_stretch(climb, load);
    for (uint32_t steady = 0; level <= last; level++) {
        const long double before = climb->ratio;
        const bool first = level == occupancy->on_wire;
        step_up(climb, up_from_below, first ? climb->ticks->load : 0);
        if (!(climb->ratio > 0))
            return true;
        if (first)
            occupancy->first_starts = (double)climb->passing[0];
        up_from_below = climb->up;

        steady = fabsl(climb->ratio - before) < 1e-16L * before ? steady + 1 : 0;
        const bool vanished =
            climb->log_here - climb->log_peak < beyond_doubles && climb->ratio < 1;
        struct run run = {level, 1, climb->log_here, 0, load, residual_here(climb)};
        if (steady > climb->ticks->count || vanished) {
            run.count = last - level + 1;
            run.log_ratio = logl(climb->ratio);
            climb->log_here += run.log_ratio * (run.count - 1);
            level = last;
        }
        if (!append(occupancy, run))
            return false;
    }
    return true;
}

static enum weir_status climb_general(const struct uniform_queue *uniform, uint32_t lanes,
                                      double load, struct weir_occupancy *occupancy)
{
    struct ticks *ticks;
    const enum weir_status status = weir_ticks(uniform, load, 1e-330L * fmin(1, load), &ticks);
    if (status != WEIR_OK)
        return status;
    struct climb *climb = calloc(1, sizeof *climb);
    bool fits = climb != NULL;
    if (fits)
        *climb = (struct climb){.ticks = ticks, .ratio = 1};
    for (uint32_t level = occupancy->on_wire, last; fits && load > 0 && climb->ratio > 0;
         level = last + 1) {
        load = stretch(uniform, lanes, level, &last);
        fits = climb_stretch(climb, level, last, load, occupancy);
    }
    free(climb);
    free(ticks);
    return fits ? WEIR_OK : WEIR_NO_MEMORY;
}

enum weir_status weir_occupancy_of(const struct uniform_queue *uniform, uint32_t lanes,
                                   struct weir_occupancy **occupancy)
{
    struct weir_occupancy *solved = calloc(1, sizeof *solved);
    if (!solved)
        return WEIR_NO_MEMORY;
    solved->on_wire = on_wire(uniform);
    const double load = weir_admitted(uniform, lanes, 0);
    const struct run idle = {.count = 1, .load = load};

    enum weir_status status = WEIR_OK;
    if ((solved->on_wire || load == 0) && !append(solved, idle))
        status = WEIR_NO_MEMORY;
    else if (load > 0 && solved->on_wire && uniform->exponential && uniform->size_count == 1)
        status = climb_exponential(uniform, lanes, solved) ? WEIR_OK : WEIR_NO_MEMORY;
    else if (load > 0)
        status = climb_general(uniform, lanes, load, solved);
    if (status != WEIR_OK) {
        weir_occupancy_free(solved);
        return status;
    }
    weir_occupancy_normalise(solved);
    *occupancy = solved;
    return WEIR_OK;
}

enum weir_status weir_occupancy_solve(const struct weir_queue *queue,
                                      struct weir_occupancy **occupancy)
{
    struct uniform_queue uniform;
    const enum weir_status status = weir_uniform_queue(queue, &uniform);
    return status == WEIR_OK ? weir_occupancy_of(&uniform, ALL_LANES, occupancy) : status;
}

void weir_occupancy_free(struct weir_occupancy *occupancy)
{
    if (occupancy)
        free(occupancy->runs);
    free(occupancy);
}
