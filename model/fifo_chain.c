#include "model/fifo_chain.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/embedded.h"

enum { MAX_TOP = 24 };

/* What an arrival to a full buffer meets. */
struct victim {
    uint32_t kind; /* the least worthy that waits */
    uint32_t rest; /* the sequence without the packet that would go */
};

/* A sequence is a number in base `count`, with the oldest packet as its highest digit. */
struct layout {
    uint32_t top, count;
    size_t first[MAX_TOP + 2];
    double chances[MAX_TOP + 1][LANES], refused[MAX_TOP + 1];
    struct victim *victims;
    double *spare;
};

static size_t level_size(const struct layout *layout, uint32_t level)
{
    return layout->first[level + 1] - layout->first[level];
}

static struct victim find_victim(const struct layout *layout, uint32_t sequence, bool oldest)
{
    struct victim victim = {0};
    uint32_t place = 1;
    for (uint32_t i = 0; i < layout->top; i++, place *= layout->count) {
        const uint32_t kind = sequence / place % layout->count;
        if (kind > victim.kind || (kind == victim.kind && oldest))
            victim =
                (struct victim){kind, sequence / place / layout->count * place + sequence % place};
    }
    return victim;
}

static void tick_full(const struct layout *layout, double full[])
{
    const size_t size = level_size(layout, layout->top);
    const double *chances = layout->chances[layout->top];
    double unchanged[LANES + 1];
    unchanged[layout->count] = layout->refused[layout->top];
    for (uint32_t kind = layout->count; kind-- > 0;)
        unchanged[kind] = unchanged[kind + 1] + chances[kind];

    for (size_t s = 0; s < size; s++) {
        layout->spare[s] = full[s];
        full[s] *= unchanged[layout->victims[s].kind];
    }
    for (size_t s = 0; s < size; s++)
        for (uint32_t kind = 0; kind < layout->victims[s].kind; kind++)
            full[layout->victims[s].rest * layout->count + kind] +=
                layout->spare[s] * chances[kind];
}

static void tick(const void *context, double states[])
{
    const struct layout *layout = context;
    tick_full(layout, &states[layout->first[layout->top]]);
    for (uint32_t level = layout->top; level-- > 0;) {
        double *here = &states[layout->first[level]], *above = &states[layout->first[level + 1]];
        for (size_t s = 0; s < level_size(layout, level); s++) {
            const double weight = here[s];
            for (uint32_t kind = 0; kind < layout->count; kind++)
                above[s * layout->count + kind] += weight * layout->chances[level][kind];
            here[s] = weight * layout->refused[level];
        }
    }
}

static void serve(const void *context, const double before[], double after[])
{
    const struct layout *layout = context;
    after[0] = before[0];
    for (uint32_t level = 0; level < layout->top; level++) {
        const size_t size = level_size(layout, level);
        for (uint32_t head = 0; head < layout->count; head++)
            for (size_t s = 0; s < size; s++)
                after[layout->first[level] + s] +=
                    before[layout->first[level + 1] + head * size + s];
    }
}

static void lay_out(struct layout *layout, const struct uniform_queue *uniform,
                    const uint32_t kinds[])
{
    const double load = weir_admitted(uniform, ALL_LANES, 0);
    size_t size = 1;
    for (uint32_t level = 0; level <= layout->top; level++, size *= layout->count) {
        const uint32_t occupancy = level + on_wire(uniform);
        layout->first[level + 1] = layout->first[level] + size;
        layout->refused[level] = 1 - weir_admitted(uniform, ALL_LANES, occupancy) / load;
        for (uint32_t kind = 0; kind < layout->count; kind++)
            layout->chances[level][kind] = weir_admitted(uniform, kinds[kind], occupancy) / load;
    }
}

/* Parts the overflow, which the occupancy chain gives, by who loses. */
static void share_out(const struct layout *layout, const double full[], double total,
                      double overflow[])
{
    double sum = 0;
    memset(overflow, 0, layout->count * sizeof *overflow);
    for (size_t s = 0; s < level_size(layout, layout->top); s++) {
        const uint32_t victim = layout->victims[s].kind;
        for (uint32_t kind = 0; kind < layout->count; kind++) {
            const double rate = full[s] * layout->chances[layout->top][kind];
            overflow[kind > victim ? kind : victim] += rate;
            sum += rate;
        }
    }
    for (uint32_t kind = 0; kind < layout->count; kind++)
        overflow[kind] = sum > 0 ? overflow[kind] / sum * total : 0;
}

static enum weir_status solve(struct layout *layout, const struct uniform_queue *uniform,
                              const struct weir_occupancy *occupancy, double budget,
                              double overflow[])
{
    const bool oldest = uniform->queue->pushout == WEIR_PUSHOUT_OLDEST;
    for (uint32_t s = 0; s < level_size(layout, layout->top); s++)
        layout->victims[s] = find_victim(layout, s, oldest);

    /* The rarest losses come from one service that sees a whole buffer's worth of arrivals. */
    const double full = weir_occupancy_between(occupancy, uniform->buffer, uniform->buffer);
    const struct embedded_chain chain = {.uniform = uniform,
                                         .occupancy = occupancy,
                                         .top = layout->top,
                                         .first = layout->first,
                                         .cutoff = 1e-14L * full,
                                         .budget = budget,
                                         .context = layout,
                                         .tick = tick,
                                         .serve = serve};
    double *starts, *found;
    const enum weir_status status = weir_embedded_solve(&chain, &starts, &found);
    if (status != WEIR_OK)
        return status;
    share_out(layout, &found[layout->first[layout->top]],
              full * weir_admitted(uniform, ALL_LANES, uniform->buffer), overflow);
    free(starts);
    free(found);
    return WEIR_OK;
}

enum weir_status weir_fifo_overflow(const struct uniform_queue *uniform,
                                    const struct weir_occupancy *occupancy, const uint32_t kinds[],
                                    uint32_t count, double budget, double overflow[])
{
    struct layout layout = {.top = uniform->buffer - on_wire(uniform), .count = count};
    const double sequences = round(pow(count, layout.top));
    if (layout.top > MAX_TOP || sequences > affordable_states(budget))
        return WEIR_TOO_LARGE;
    lay_out(&layout, uniform, kinds);
    layout.victims = calloc((size_t)sequences, sizeof *layout.victims);
    layout.spare = calloc((size_t)sequences, sizeof *layout.spare);
    const enum weir_status status = layout.victims && layout.spare
                                        ? solve(&layout, uniform, occupancy, budget, overflow)
                                        : WEIR_NO_MEMORY;
    free(layout.victims);
    free(layout.spare);
    return status;
}
