/*
 * M. Atiquzzaman, "Buffer Dimensioning in ATM Networks Using No-priority and Pushout Space
 * Priorities". The state is (cells, high cells) after a slot's arrivals. Losses are divided by the
 * class's load, which the printed formulas leave out.
 */
#include <math.h>
#include <stdlib.h>

#include "model/level_chain.h"
#include "model/occupancy.h"
#include "model/ticks.h"

enum reward { SLOTS, HIGH_LOST, LOW_REFUSED, LOW_EVICTED, HIGH_HELD, LOW_HELD };

/* Larger batches than this are too unlikely for a double, unless the load is absurd. */
enum { MAX_BATCH = 256 };

struct batches {
    uint32_t buffer, largest;
    double chance[MAX_BATCH + 1][MAX_BATCH + 1]; /* by the number of high and of low cells */
};

static uint32_t smaller(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static struct uniform_queue slotted_queue(struct weir_switch output, double load)
{
    return (struct uniform_queue){.buffer = output.buffer,
                                  .inputs = output.inputs,
                                  .loaded = 1,
                                  .load = {load},
                                  .threshold = {WEIR_NO_THRESHOLD}};
}

/* With no priority, cells are accepted at random, so the classes fare alike. */
static enum weir_status no_priority(struct weir_switch output, const double load[2],
                                    struct weir_switch_class result[2])
{
    const double total = load[0] + load[1];
    const struct uniform_queue uniform = slotted_queue(output, total);
    struct weir_occupancy *occupancy;
    const enum weir_status status = weir_occupancy_of(&uniform, ALL_LANES, &occupancy);
    if (status != WEIR_OK)
        return status;
    const double loss = weir_occupancy_between(occupancy, output.buffer, output.buffer);
    const double held = weir_occupancy_waiting(occupancy) + total * (1 - loss);
    for (uint32_t c = 0; c < 2; c++)
        result[c] = (struct weir_switch_class){
            .loss = loss, .input_loss = loss, .occupancy = total > 0 ? held * load[c] / total : 0};
    weir_occupancy_free(occupancy);
    return WEIR_OK;
}

static void add_arrivals(const struct batches *batches, uint32_t high, uint32_t low, double weight,
                         struct step *step)
{
    double high_lost = 0, low_refused = 0, low_evicted = 0;
    for (uint32_t i = 0; i <= batches->largest; i++) {
        const uint32_t high_after = smaller(high + i, batches->buffer);
        const uint32_t room = batches->buffer - high_after, kept = smaller(low, room);
        for (uint32_t j = 0; i + j <= batches->largest; j++) {
            const double chance = weight * batches->chance[i][j];
            const uint32_t admitted = smaller(j, room - kept);
            step->chances[(high_after + kept + admitted) * step->stride + high_after] += chance;
            high_lost += chance * (high + i - high_after);
            low_refused += chance * (j - admitted);
            low_evicted += chance * (low - kept);
        }
    }
    step->rewards[HIGH_LOST] += high_lost;
    step->rewards[LOW_REFUSED] += low_refused;
    step->rewards[LOW_EVICTED] += low_evicted;
}

static void describe(const void *context, uint32_t cells, uint32_t high, struct step *step)
{
    const uint32_t low = cells - high;
    step->rewards[SLOTS] = 1;
    step->rewards[HIGH_HELD] = high;
    step->rewards[LOW_HELD] = low;
    if (!cells)
        add_arrivals(context, 0, 0, 1, step);
    if (high)
        add_arrivals(context, high - 1, low, (double)high / cells, step);
    if (low)
        add_arrivals(context, high, low - 1, (double)low / cells, step);
}

static enum weir_status list_batches(struct weir_switch output, const double load[2],
                                     struct batches *batches)
{
    const double total = load[0] + load[1];
    const struct uniform_queue uniform = slotted_queue(output, total);
    struct ticks *ticks;
    const enum weir_status status = weir_ticks(&uniform, total, 1e-310L, &ticks);
    if (status != WEIR_OK)
        return status;
    batches->buffer = output.buffer;
    batches->largest = ticks->count - 1;

    /* Pascal's triangle: how a batch of n parts into high and low cells. */
    double parts[MAX_BATCH + 2] = {1};
    for (uint32_t n = 0; n <= smaller(batches->largest, MAX_BATCH); n++) {
        for (uint32_t high = 0; high <= n; high++)
            batches->chance[high][n - high] = (double)ticks->exactly[n] * parts[high];
        for (uint32_t high = n + 2; high-- > 0;)
            parts[high] = (parts[high] * load[1] + (high ? parts[high - 1] * load[0] : 0)) / total;
    }
    free(ticks);
    return batches->largest > MAX_BATCH ? WEIR_TOO_LARGE : WEIR_OK;
}

static enum weir_status push_out(struct weir_switch output, const double load[2],
                                 struct weir_switch_class result[2])
{
    struct batches *batches = calloc(1, sizeof *batches);
    if (!batches)
        return WEIR_NO_MEMORY;
    long double sums[MAX_REWARDS];
    enum weir_status status = list_batches(output, load, batches);
    if (status == WEIR_OK) {
        const struct level_chain chain = {output.buffer, batches->largest, batches, describe};
        status = weir_level_chain_solve(&chain, sums);
    }
    free(batches);
    if (status != WEIR_OK)
        return status;

    for (uint32_t c = 0; c < 2; c++) {
        const long double offered = sums[SLOTS] * load[c];
        result[c].input_loss = (double)(sums[c ? LOW_REFUSED : HIGH_LOST] / offered);
        result[c].evicted = c ? (double)(sums[LOW_EVICTED] / offered) : 0;
        result[c].loss = result[c].input_loss + result[c].evicted;
        result[c].occupancy = (double)(sums[c ? LOW_HELD : HIGH_HELD] / sums[SLOTS]);
    }
    return WEIR_OK;
}

enum weir_status weir_atiquzzaman(struct weir_switch output, const double load[2], bool pushout,
                                  struct weir_switch_class result[2])
{
    if (!output.inputs || !output.buffer || output.buffer > INT32_MAX ||
        !(load[0] >= 0 && load[1] >= 0 && load[0] + load[1] <= output.inputs * (1 + 1e-9)))
        return WEIR_INVALID;
    if (!pushout || load[0] == 0 || load[1] == 0 || output.inputs == 1)
        return no_priority(output, load, result);
    return output.buffer > WEIR_SWITCH_MAX_BUFFER ? WEIR_TOO_LARGE : push_out(output, load, result);
}

struct dimensioning {
    uint32_t inputs;
    bool pushout;
    const double *load, *max_loss;
};

static enum weir_status try_buffer(const void *context, uint32_t buffer)
{
    const struct dimensioning *task = context;
    struct weir_switch_class result[2];
    const enum weir_status status = weir_atiquzzaman((struct weir_switch){task->inputs, buffer},
                                                     task->load, task->pushout, result);
    for (uint32_t c = 0; c < 2 && status == WEIR_OK; c++)
        if (task->load[c] > 0 && result[c].loss > task->max_loss[c])
            return WEIR_UNREACHABLE;
    return status;
}

enum weir_status weir_atiquzzaman_buffer(uint32_t inputs, const double load[2], bool pushout,
                                         const double max_loss[2], uint32_t *buffer)
{
    const struct dimensioning task = {inputs, pushout, load, max_loss};
    return weir_least(try_buffer, &task, 1, pushout ? WEIR_SWITCH_MAX_BUFFER : INT32_MAX, buffer);
}
