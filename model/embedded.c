#include "model/embedded.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/ticks.h"

enum { FEWEST_ROUNDS = 30 };

struct work {
    const struct embedded_chain *chain;
    const struct ticks *ticks;
    size_t size;
    double *starts, *moving, *mixed;
    double *weights; /* of the levels */
};

/* mixed = the sum over k of shares[k] times the states after k ticks. */
static void mix_ticks(const struct work *work, const long double shares[])
{
    double *restrict mixed = work->mixed;
    memcpy(work->moving, work->starts, work->size * sizeof(double));
    memset(mixed, 0, work->size * sizeof(double));
    for (uint32_t k = 0; k < work->ticks->count; k++) {
        if (k > 0)
            work->chain->tick(work->chain->context, work->moving);
        const double share = (double)shares[k], *moving = work->moving;
        for (size_t i = 0; i < work->size; i++)
            mixed[i] += share * moving[i];
    }
}

/* Takes `moving` as the new starts. Returns the largest change in any level's mix. */
static double adopt(const struct work *work)
{
    const size_t *first = work->chain->first;
    double largest = 0;
    for (uint32_t level = 0; level <= work->chain->top; level++) {
        const double weight = work->weights[level];
        double sum = 0, change = 0;
        for (size_t i = first[level]; i < first[level + 1]; i++)
            sum += work->moving[i];
        if (sum < 1e-280 || weight < 1e-280)
            continue;
        for (size_t i = first[level]; i < first[level + 1]; i++) {
            const double next = work->moving[i] / sum * weight;
            change += fabs(next - work->starts[i]);
            work->starts[i] = next;
        }
        largest = fmax(largest, change / weight);
    }
    return largest;
}

static enum weir_status iterate(const struct work *work, double rounds)
{
    const struct embedded_chain *chain = work->chain;
    for (uint32_t level = 0; level <= chain->top; level++) {
        work->weights[level] = weir_occupancy_starts(chain->occupancy, level);
        work->starts[chain->first[level]] = work->weights[level];
    }
    for (uint32_t round = 0; round < rounds; round++) {
        mix_ticks(work, work->ticks->exactly);
        memset(work->moving, 0, work->size * sizeof(double));
        chain->serve(chain->context, work->mixed, work->moving);
        if (adopt(work) < 1e-9) {
            mix_ticks(work, work->ticks->dwell);
            return WEIR_OK;
        }
    }
    return WEIR_TOO_LARGE;
}

enum weir_status weir_embedded_solve(const struct embedded_chain *chain, double **starts,
                                     double **found)
{
    struct ticks *ticks;
    enum weir_status status = weir_ticks(
        chain->uniform, weir_admitted(chain->uniform, ALL_LANES, 0), chain->cutoff, &ticks);
    if (status != WEIR_OK)
        return status;
    struct work work = {.chain = chain, .ticks = ticks, .size = chain->first[chain->top + 1]};
    const double rounds = chain->budget / ((double)work.size * (ticks->count + 2));

    status = WEIR_TOO_LARGE;
    if (rounds >= FEWEST_ROUNDS + chain->top) {
        work.starts = calloc(work.size, sizeof(double));
        work.moving = calloc(work.size, sizeof(double));
        work.mixed = calloc(work.size, sizeof(double));
        work.weights = calloc(chain->top + 1, sizeof(double));
        const bool fits = work.starts && work.moving && work.mixed && work.weights;
        status = fits ? iterate(&work, fmin(rounds, 1e5)) : WEIR_NO_MEMORY;
    }
    free(ticks);
    free(work.moving);
    free(work.weights);
    if (status != WEIR_OK) {
        free(work.starts);
        free(work.mixed);
        return status;
    }
    *starts = work.starts;
    *found = work.mixed;
    return WEIR_OK;
}
