#include "model/priority_chain.h"

#include <math.h>
#include <stdlib.h>

#include "model/embedded.h"

enum { MAX_TOP = 1024 };

/* Level n holds, for each value of the counter, a row of n + 1 states: the number of high. */
struct layout {
    uint32_t top, impatience;
    size_t first[MAX_TOP + 2];
    struct {
        double high, low, refused;
    } chances[MAX_TOP + 1];
};

static size_t row(const struct layout *layout, uint32_t level, uint32_t counter)
{
    return layout->first[level] + (size_t)counter * (level + 1);
}

static void tick(const void *context, double states[])
{
    const struct layout *layout = context;
    for (uint32_t level = layout->top; level > 0; level--) {
        const double refused = layout->chances[level].refused;
        const double high = layout->chances[level - 1].high, low = layout->chances[level - 1].low;
        for (uint32_t counter = 0; counter <= layout->impatience; counter++) {
            double *restrict here = &states[row(layout, level, counter)];
            const double *restrict below = &states[row(layout, level - 1, counter)];
            here[0] = here[0] * refused + below[0] * low;
            for (uint32_t h = 1; h < level; h++)
                here[h] = here[h] * refused + below[h] * low + below[h - 1] * high;
            here[level] = here[level] * refused + below[level - 1] * high;
        }
    }
    states[0] *= layout->chances[0].refused;
}

static void serve(const void *context, const double before[], double after[])
{
    const struct layout *layout = context;
    after[0] = before[0];
    for (uint32_t level = 1; level <= layout->top; level++) {
        double *reset = &after[row(layout, level - 1, 0)];
        for (uint32_t counter = 0; counter <= layout->impatience; counter++) {
            const double *from = &before[row(layout, level, counter)];
            reset[0] += from[0];
            reset[level - 1] += from[level];
            for (uint32_t h = 1; h < level; h++) {
                if (counter < layout->impatience)
                    after[row(layout, level - 1, counter + 1) + h - 1] += from[h];
                else
                    reset[layout->impatience ? h : h - 1] += from[h];
            }
        }
    }
}

static void lay_out(struct layout *layout, const struct uniform_queue *uniform, uint32_t high)
{
    const double load = weir_admitted(uniform, ALL_LANES, 0);
    for (uint32_t level = 0; level <= layout->top; level++) {
        const uint32_t occupancy = level + on_wire(uniform);
        const double open = level < layout->top ? 1 / load : 0;
        layout->first[level + 1] = row(layout, level, layout->impatience + 1);
        layout->chances[level].high = weir_admitted(uniform, high, occupancy) * open;
        layout->chances[level].low = weir_admitted(uniform, ~high, occupancy) * open;
        layout->chances[level].refused =
            fmax(0, 1 - layout->chances[level].high - layout->chances[level].low);
    }
}

static double share_of_high(const struct layout *layout, const double states[])
{
    double high = 0, all = 0;
    for (uint32_t level = 1; level <= layout->top; level++) {
        for (size_t i = 0; i < layout->first[level + 1] - layout->first[level]; i++) {
            high += states[layout->first[level] + i] * (double)(i % (level + 1));
            all += states[layout->first[level] + i] * level;
        }
    }
    return all > 0 ? high / all : 0;
}

enum weir_status weir_priority_waiting(const struct uniform_queue *uniform,
                                       const struct weir_occupancy *occupancy, uint32_t high,
                                       uint32_t impatience, double budget, double *waiting)
{
    const uint32_t reach = weir_occupancy_reach(occupancy, 1e-10) + 3;
    const uint32_t top = (reach < uniform->buffer ? reach : uniform->buffer) - on_wire(uniform);
    if (top > MAX_TOP || (impatience + 1.0) * (top + 1) * (top + 2) / 2 > affordable_states(budget))
        return WEIR_TOO_LARGE;
    struct layout layout = {.top = top, .impatience = impatience};
    lay_out(&layout, uniform, high);

    const struct embedded_chain chain = {.uniform = uniform,
                                         .occupancy = occupancy,
                                         .top = top,
                                         .first = layout.first,
                                         .cutoff = 1e-12L,
                                         .budget = budget,
                                         .context = &layout,
                                         .tick = tick,
                                         .serve = serve};
    double *starts, *found;
    const enum weir_status status = weir_embedded_solve(&chain, &starts, &found);
    if (status != WEIR_OK)
        return status;
    /* Poisson arrivals see the time average; in a slot, those who wait do so for all of it. */
    *waiting = weir_occupancy_waiting(occupancy) *
               share_of_high(&layout, on_wire(uniform) ? found : starts);
    free(starts);
    free(found);
    return WEIR_OK;
}
