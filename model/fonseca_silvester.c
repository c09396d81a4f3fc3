/*
 * N. L. S. Fonseca and J. A. Silvester, "A Multiple Class Buffer Priority Algorithm for the Design
 * of B-ISDN Networks". The best g classes stand against the rest as a two-class system. The
 * differences run from the top down, as the printed bottom-up form would wreck a small loss.
 */
#include <math.h>

#include "model/queue.h"

/* The best classes together: their lost cells a slot, and their cells held. */
struct upper_part {
    double lost, held;
};

static enum weir_status solve_upper(struct weir_switch output, double upper, double lower,
                                    struct upper_part *part, struct weir_switch_class pair[2])
{
    const enum weir_status status = weir_atiquzzaman(output, (double[]){upper, lower}, true, pair);
    if (status == WEIR_OK)
        *part = (struct upper_part){pair[0].loss * upper, pair[0].occupancy};
    return status;
}

static double sum(const double load[], uint32_t from, uint32_t to)
{
    double total = 0;
    for (uint32_t c = from; c < to; c++)
        total += load[c];
    return total;
}

static bool affordable(struct weir_switch output, uint32_t count)
{
    const double batch = fmin(output.inputs, output.buffer / 3.0);
    return (count - 1) * pow(output.buffer, 4) * batch <= 5e10;
}

enum weir_status weir_fonseca_silvester(struct weir_switch output, const double load[],
                                        uint32_t count, struct weir_switch_class result[])
{
    if (!count || count > WEIR_MAX_LEVELS)
        return WEIR_INVALID;
    for (uint32_t c = 0; c < count; c++)
        if (!(load[c] >= 0))
            return WEIR_INVALID;
    if (count == 2)
        return weir_atiquzzaman(output, load, true, result);
    if (!affordable(output, count))
        return WEIR_TOO_LARGE;

    struct upper_part above = {0}, through;
    for (uint32_t c = 0; c < count; c++, above = through) {
        struct weir_switch_class pair[2];
        const enum weir_status status =
            solve_upper(output, sum(load, 0, c + 1), sum(load, c + 1, count), &through, pair);
        if (status != WEIR_OK)
            return status;
        result[c] = (struct weir_switch_class){
            .loss = load[c] > 0 ? fmax(0, through.lost - above.lost) / load[c] : 0,
            .input_loss = NAN,
            .evicted = NAN,
            .occupancy = fmax(0, through.held - above.held)};
    }
    return WEIR_OK;
}

enum weir_status weir_fonseca_silvester_load(struct weir_switch output, double total, double above,
                                             double max_loss, double *load)
{
    struct weir_switch_class pair[2];
    struct upper_part base, through;
    enum weir_status status = solve_upper(output, above, total - above, &base, pair);
    double fits = 0, fails = total - above, trial = fails;
    for (int step = 0; step < 30 && status == WEIR_OK && fits < fails; step++) {
        status = solve_upper(output, above + trial, fmax(0, total - above - trial), &through, pair);
        if (status == WEIR_OK && through.lost - base.lost <= max_loss * trial)
            fits = trial;
        else
            fails = trial;
        trial = (fits + fails) / 2;
    }
    *load = fits;
    return status;
}

struct grouping {
    uint32_t inputs, count, levels;
    const double *load, *max_loss;
};

/* Finds the fewest levels that serve each run of leading classes, and so all of them. */
static enum weir_status try_buffer(const void *context, uint32_t buffer)
{
    const struct grouping *task = context;
    const struct weir_switch output = {task->inputs, buffer};
    if (!affordable(output, task->count))
        return WEIR_TOO_LARGE;
    struct upper_part upper[WEIR_MAX_LEVELS + 1] = {0};
    uint32_t fewest[WEIR_MAX_LEVELS + 1] = {0};
    for (uint32_t end = 1; end <= task->count; end++) {
        struct weir_switch_class pair[2];
        const enum weir_status status = solve_upper(
            output, sum(task->load, 0, end), sum(task->load, end, task->count), &upper[end], pair);
        if (status != WEIR_OK)
            return status;
        double strictest = 1;
        fewest[end] = WEIR_MAX_LEVELS + 1;
        for (uint32_t start = end; start-- > 0;) {
            strictest = fmin(strictest, task->max_loss[start]);
            if (upper[end].lost - upper[start].lost <= strictest * sum(task->load, start, end) &&
                fewest[start] + 1 < fewest[end])
                fewest[end] = fewest[start] + 1;
        }
    }
    return fewest[task->count] <= task->levels ? WEIR_OK : WEIR_UNREACHABLE;
}

enum weir_status weir_fonseca_silvester_buffer(uint32_t inputs, const double load[],
                                               const double max_loss[], uint32_t count,
                                               uint32_t levels, uint32_t *buffer)
{
    if (!count || count > WEIR_MAX_LEVELS || !levels || levels > WEIR_MAX_LEVELS)
        return WEIR_INVALID;
    const struct grouping task = {inputs, count, levels, load, max_loss};
    return weir_least(try_buffer, &task, 1, WEIR_SWITCH_MAX_BUFFER, buffer);
}
