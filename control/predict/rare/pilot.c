/*
 * Each round splits on the ladder so far, and so sees some fifty times deeper than the last. Its
 * states place the next levels, each a third as likely as the one below. Its climbs mend the score:
 * among runs of one score, no feature should tell which will go furthest.
 */
#include "control/predict/rare/pilot.h"

#include <stdlib.h>
#include <string.h>

enum {
    ROUND_STEPS = 60000,
    ROUND_CLIMBS = 150, /* fewer tend to die out before the last level */
    MOST_ROUNDS = 40,
    STATES = 16384,
    FEWEST_STATES = 12, /* above a level, to tell its chance */
    IDLE_ROUNDS = 2,
    RATIO = 3,
};

struct state {
    float features[FEATURES];
    double weight, score;
};

/* Sums over the climbs to one level. The score stands in the place of the count. */
struct moments {
    double climbs, x[FEATURES], xx[FEATURES][FEATURES];
    double y, yy, xy[FEATURES];
};

struct pilot {
    struct splitter_study study;
    const struct ladder *ladder;
    double goal; /* the count whose visits stand for losses */
    struct moments moments[MAX_LEVELS];
    uint64_t visits, stride; /* every stride-th state is kept */
    uint32_t count;
    struct state states[STATES];
};

static double visit(struct splitter_study *study, const double features[FEATURES], double weight)
{
    struct pilot *pilot = (struct pilot *)study;
    if (pilot->count == STATES) {
        pilot->count /= 2;
        pilot->stride *= 2;
        for (size_t i = 0; i < pilot->count; i++)
            pilot->states[i] = pilot->states[2 * i];
    }
    if (!(pilot->visits++ & (pilot->stride - 1))) {
        struct state *state = &pilot->states[pilot->count++];
        state->weight = weight;
        for (uint32_t i = 0; i < FEATURES; i++)
            state->features[i] = (float)features[i];
    }
    return features[COUNT] >= pilot->goal ? weight : 0;
}

static void climb(struct splitter_study *study, uint32_t level, const double features[FEATURES],
                  double y)
{
    struct pilot *pilot = (struct pilot *)study;
    struct moments *sums = &pilot->moments[level];
    double x[FEATURES];
    memcpy(x, features, sizeof x);
    x[COUNT] = ladder_score(pilot->ladder, features);
    sums->climbs++;
    sums->y += y;
    sums->yy += y * y;
    for (uint32_t i = 0; i < FEATURES; i++) {
        sums->x[i] += x[i];
        sums->xy[i] += x[i] * y;
        for (uint32_t j = 0; j < FEATURES; j++)
            sums->xx[i][j] += x[i] * x[j];
    }
}

/* Adds one level's part of the equations, and returns how many outcomes it is worth. */
static double add_level(double system[FEATURES][FEATURES + 1], const struct moments *sums,
                        const struct level *level)
{
    enum { FEWEST_CLIMBS = 20, MOST_SAY = 300 };
    if (sums->climbs < FEWEST_CLIMBS || sums->yy == 0)
        return 0;
    const double say = fmin(MOST_SAY, sums->y * sums->y / sums->yy);
    const double slope = log(level[-1].weight / level->weight) / (level->enter - level[-1].enter);
    for (uint32_t i = 0; i < FEATURES; i++) {
        const double mean = sums->x[i] / sums->climbs;
        system[i][FEATURES] += say * slope * (sums->xy[i] / sums->y - mean);
        for (uint32_t j = 0; j < FEATURES; j++)
            system[i][j] +=
                say * slope * slope * (sums->xx[i][j] - mean * sums->x[j]) / sums->climbs;
    }
    return say;
}

/* One damped Newton step of a Poisson regression of the climbs' outcomes on their features. */
static void mend_score(const struct pilot *pilot, struct ladder *ladder)
{
    double system[FEATURES][FEATURES + 1] = {{0}}, say = 0;
    for (uint32_t level = 1; level <= ladder->top; level++)
        say += add_level(system, &pilot->moments[level], &ladder->levels[level]);
    if (say == 0)
        return;
    /* Features that hardly vary, or vary together, and rounds with few outcomes move little. */
    for (uint32_t i = 0; i < FEATURES; i++)
        system[i][i] = system[i][i] * (1.05 + 10 / say) + 0.003 * say;
    for (uint32_t i = 0; i < FEATURES; i++) {
        for (uint32_t row = 0; row < FEATURES; row++) {
            const double factor = row == i ? 0 : system[row][i] / system[i][i];
            for (uint32_t j = 0; j <= FEATURES; j++)
                system[row][j] -= factor * system[i][j];
        }
    }
    /* With the wrong sign, a feature would send copies towards an empty buffer without end. */
    for (uint32_t i = COUNT + 1; i < FEATURES; i++)
        ladder->factors[i] = fmax(0, ladder->factors[i] + 0.8 * system[i][FEATURES] / system[i][i]);
}

static int by_falling_score(const void *one, const void *other)
{
    const double a = ((const struct state *)one)->score, b = ((const struct state *)other)->score;
    return (a < b) - (a > b);
}

/* The highest count that enough states reached. */
static double deepest_count(const struct pilot *pilot)
{
    float highest[FEWEST_STATES] = {0};
    for (uint32_t i = 0; i < pilot->count; i++) {
        const float count = pilot->states[i].features[COUNT];
        for (uint32_t at = 0; at < FEWEST_STATES && count > highest[at]; at++) {
            highest[at] = count;
            if (at + 1 < FEWEST_STATES && count > highest[at + 1])
                highest[at] = highest[at + 1];
        }
    }
    return highest[0];
}

static void place_levels(struct pilot *pilot, double least, struct ladder *ladder)
{
    struct state *states = pilot->states;
    for (uint32_t i = 0; i < pilot->count; i++) {
        states[i].score = 0;
        for (uint32_t j = 0; j < FEATURES; j++)
            states[i].score += ladder->factors[j] * states[i].features[j];
    }
    qsort(states, pilot->count, sizeof *states, by_falling_score);
    for (uint32_t i = 1; i < pilot->count; i++)
        states[i].weight += states[i - 1].weight;

    const struct state *lowest = &states[pilot->count - 1];
    struct level *last = ladder->levels;
    *last = (struct level){.enter = lowest->score, .weight = 1};
    double leave = NAN;
    ladder->top = 0;
    for (uint32_t i = pilot->count - 1;
         i-- > FEWEST_STATES && last->weight > least && ladder->top + 1 < MAX_LEVELS;) {
        const double chance = states[i].weight / lowest->weight;
        const double between = (states[i].score + states[i + 1].score) / 2;
        if (states[i].score - states[i + 1].score < 1e-4)
            continue;
        /* The plain run must often be back at level 0, however high the queue usually stands. */
        leave = isnan(leave) && chance < 2.0 / RATIO ? between : leave;
        if (chance * RATIO > last->weight)
            continue;
        *++last = (struct level){between, leave, chance};
        leave = between;
        ladder->top++;
    }
}

/* The least loss that the wanted lanes have shown; 0 if one has shown none. */
static double least_loss(const struct splitter_counts *counts, uint32_t lanes)
{
    double least = 1;
    FOR_EACH_BIT (lane, lanes)
        least = fmin(least, counts->lost[lane] / fmax(1, counts->offered[lane]));
    return least;
}

uint64_t pilot_ladder(struct splitter *splitter, const struct hazard *hazard,
                      const struct pilot_plan *plan, struct ladder *ladder)
{
    struct pilot *pilot AUTO_FREE = must_allocate(1, sizeof *pilot);
    *ladder = (struct ladder){.factors[COUNT] = 1, .levels[0].weight = 1};
    pilot->study = (struct splitter_study){visit, climb};
    pilot->ladder = ladder;
    uint64_t steps = 0;
    double deepest = 1;
    for (uint32_t round = 0, idle = 0;
         round < MOST_ROUNDS && idle < IDLE_ROUNDS && steps < plan->steps; round++) {
        struct splitter_counts counts = {0};
        memset(pilot->moments, 0, sizeof pilot->moments);
        pilot->visits = pilot->count = 0;
        pilot->stride = 1;
        do
            splitter_run(splitter, ladder, ROUND_STEPS, plan->steps / 4 + ROUND_STEPS,
                         &pilot->study, &counts);
        while (round && counts.climbs < ROUND_CLIMBS && counts.steps < plan->steps / 8);
        steps += counts.steps;

        mend_score(pilot, ladder);
        pilot->goal = fmin(deepest_count(pilot), hazard->top);
        const double least = fmax(plan->least, RATIO * least_loss(&counts, plan->lanes));
        place_levels(pilot, least, ladder);
        const double depth = ladder->levels[ladder->top].weight;
        /* A round that falls far short of an earlier one was only unlucky. */
        idle =
            depth * RATIO < deepest ? 0 : idle + (depth <= least || depth < 10 * RATIO * deepest);
        deepest = fmin(deepest, depth);
    }
    return steps;
}
