/* The first classes as a queue of their own. */
#include <math.h>

#include "model/solve.h"

/*
 * Count the packet on the wire, whatever its class, and those of `lanes` that wait. While the link
 * is busy, that count moves as in a tail-drop queue of those lanes alone: the rest only stretch
 * the share of time that it is busy. A slot's arrivals find nothing on the wire, so not even that.
 */
bool weir_solve_isolated(const struct problem *problem, uint32_t lanes, struct isolated *result)
{
    const struct uniform_queue *uniform = &problem->uniform;
    struct weir_occupancy *alone;
    if (weir_occupancy_of(uniform, lanes, &alone) != WEIR_OK)
        return false;
    const double stretch = on_wire(uniform)
                               ? weir_occupancy_between(problem->occupancy, 1, UINT32_MAX) /
                                     weir_occupancy_between(alone, 1, UINT32_MAX)
                               : 1;
    result->loss = stretch * weir_occupancy_between(alone, uniform->buffer, uniform->buffer);
    result->waiting = stretch * weir_occupancy_waiting(alone);
    weir_occupancy_free(alone);
    return isfinite(stretch);
}

bool weir_rules_isolate(const struct problem *problem, uint32_t lanes)
{
    const struct weir_queue *queue = problem->uniform.queue;
    const uint32_t loaded = problem->uniform.loaded;
    const uint32_t last = (LANES - 1 - (uint32_t)__builtin_clz(lanes)) / WEIR_COLOURS;
    if (queue->scheduler != WEIR_PRIORITY || lanes != (loaded & lanes_through_class(last)))
        return false;
    for (uint32_t c = last + 1; c < queue->class_count; c++)
        if (loaded & lanes_of_class(c) &&
            (queue->classes[c].impatience || queue->classes[c].reserve))
            return false;

    uint32_t levels[LANES], best = 0;
    const uint32_t count = weir_queue_levels(queue, levels);
    for (uint32_t level = 0; level < count && best != lanes; level++)
        best |= levels[level];
    /* A threshold counts the other classes' packets too. */
    return best == lanes && weir_admitted(&problem->uniform, lanes, queue->buffer) ==
                                weir_admitted(&problem->uniform, lanes, 0);
}
