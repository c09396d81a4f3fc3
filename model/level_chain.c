#include "model/level_chain.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Two doubles, which every 64-bit target can work on at once. Rows are padded to whole pairs. */
typedef double pair __attribute__((vector_size(16), may_alias));

/* A level's way down: for each phase, where it lands on the level below and what it earns. */
struct descent {
    double *landing;
    long double (*rewards)[MAX_REWARDS];
};

struct solver {
    const struct level_chain *chain;
    size_t stride;
    struct descent *descents;
    double *step;   /* for struct step */
    double *within; /* from phase to phase of the level in hand */
};

static void add_row(double *sum, double factor, const double *row, uint32_t count)
{
    for (uint32_t i = 0; i < (count + 1) / 2; i++)
        ((pair *)sum)[i] += factor * ((const pair *)row)[i];
}

static void add_rewards(long double sum[], double factor, const long double rewards[])
{
    for (uint32_t r = 0; r < MAX_REWARDS; r++)
        sum[r] += factor * rewards[r];
}

/* below += from * landing. Four rows at a time, since nearly all the time goes here. */
static void land(double *below, const double *from, const double *landing, size_t stride,
                 uint32_t level)
{
    uint32_t phase = 0;
    for (; phase + 3 <= level; phase += 4) {
        const double a = from[phase], b = from[phase + 1], c = from[phase + 2], d = from[phase + 3];
        const pair *rows = (const pair *)&landing[phase * stride];
        const size_t next = stride / 2;
        for (uint32_t i = 0; i < (level + 1) / 2 && a + b + c + d > 0; i++)
            ((pair *)below)[i] += a * rows[i] + b * rows[i + next] +
                                  (c * rows[i + 2 * next] + d * rows[i + 3 * next]);
    }
    for (; phase <= level; phase++)
        add_row(below, from[phase], &landing[phase * stride], level);
}

/* Takes a step from a state, and follows it down until it is on its own level or the one below. */
static void follow(const struct solver *solver, uint32_t level, uint32_t phase)
{
    const struct level_chain *chain = solver->chain;
    const size_t stride = solver->stride, bytes = stride * sizeof(double);
    const uint32_t lowest = level ? level - 1 : 0;
    const uint32_t highest = chain->top - level > chain->reach ? level + chain->reach : chain->top;
    struct step step = {.chances = solver->step, .stride = stride};
    memset(&step.chances[lowest * stride], 0, (highest - lowest + 1) * bytes);
    chain->describe(chain->context, level, phase, &step);

    for (uint32_t above = highest; above > level; above--) {
        const struct descent *descent = &solver->descents[above];
        const double *from = &step.chances[above * stride];
        land(&step.chances[(above - 1) * stride], from, descent->landing, stride, above);
        for (uint32_t r = 0; r < MAX_REWARDS; r++) {
            long double sum = 0;
            for (uint32_t p = 0; p <= above; p++)
                sum += from[p] * descent->rewards[p][r];
            step.rewards[r] += sum;
        }
    }
    const struct descent *own = &solver->descents[level];
    memcpy(&solver->within[phase * stride], &step.chances[level * stride], bytes);
    memcpy(&own->landing[phase * stride], &step.chances[lowest * stride], bytes);
    memcpy(own->rewards[phase], step.rewards, sizeof step.rewards);
}

/* Removes the returns to a level, phase by phase, as Grassmann, Taksar and Heyman do. */
static void eliminate(const struct solver *solver, uint32_t level)
{
    const struct descent *own = &solver->descents[level];
    for (uint32_t phase = 0; phase <= level; phase++) {
        double *within = &solver->within[phase * solver->stride];
        double *landing = &own->landing[phase * solver->stride];
        double leaving = 0;
        within[phase] = 0;
        for (uint32_t p = 0; p <= level; p++)
            leaving += within[p] + landing[p];
        for (uint32_t p = 0; p <= level; p++) {
            within[p] /= leaving;
            landing[p] /= leaving;
        }
        for (uint32_t r = 0; r < MAX_REWARDS; r++)
            own->rewards[phase][r] /= leaving;

        for (uint32_t other = 0; other <= level; other++) {
            double *others = &solver->within[other * solver->stride];
            const double factor = others[phase];
            if (factor == 0)
                continue;
            others[phase] = 0;
            add_row(others, factor, within, level + 1);
            add_row(&own->landing[other * solver->stride], factor, landing, level);
            add_rewards(own->rewards[other], factor, own->rewards[phase]);
        }
    }
}

static void release(struct descent *descent)
{
    free(descent->landing);
    free(descent->rewards);
    *descent = (struct descent){0};
}

static enum weir_status descend(const struct solver *solver, long double rewards[MAX_REWARDS])
{
    const struct level_chain *chain = solver->chain;
    for (uint32_t level = chain->top + 1; level-- > 0;) {
        struct descent *own = &solver->descents[level];
        own->landing = calloc((level + 1) * solver->stride, sizeof(double));
        own->rewards = calloc(level + 1, sizeof *own->rewards);
        if (!own->landing || !own->rewards)
            return WEIR_NO_MEMORY;
        for (uint32_t phase = 0; phase <= level; phase++)
            follow(solver, level, phase);
        if (level > 0)
            eliminate(solver, level);
        else
            memcpy(rewards, own->rewards, sizeof *own->rewards);
        if (chain->top - level >= chain->reach && chain->reach > 0)
            release(&solver->descents[level + chain->reach]);
    }
    /* Far into overload, the time between two visits outgrows even a long double. */
    for (uint32_t r = 0; r < MAX_REWARDS; r++)
        if (!isfinite(rewards[r]))
            return WEIR_TOO_LARGE;
    return WEIR_OK;
}

enum weir_status weir_level_chain_solve(const struct level_chain *chain,
                                        long double rewards[MAX_REWARDS])
{
    const size_t levels = chain->top + 1, stride = levels + levels % 2;
    const struct solver solver = {.chain = chain,
                                  .stride = stride,
                                  .descents = calloc(levels, sizeof(struct descent)),
                                  .step = calloc(levels * stride, sizeof(double)),
                                  .within = calloc(levels * stride, sizeof(double))};
    const enum weir_status status = solver.descents && solver.step && solver.within
                                        ? descend(&solver, rewards)
                                        : WEIR_NO_MEMORY;
    for (size_t level = 0; solver.descents && level < levels; level++)
        release(&solver.descents[level]);
    free(solver.descents);
    free(solver.step);
    free(solver.within);
    return status;
}
