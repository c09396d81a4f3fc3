#include "model/solve.h"

#include <math.h>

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

enum weir_status weir_solve(const struct weir_queue *queue, unsigned flags,
                            struct weir_answer *answer)
{
    weir_answer_clear(answer);
    struct problem problem = {.budget = flags & WEIR_QUICK ? 5e7 : 6e8};
    enum weir_status status = weir_uniform_queue(queue, &problem.uniform);
    if (status == WEIR_OK)
        status = weir_occupancy_of(&problem.uniform, ALL_LANES, &problem.occupancy);
    if (status != WEIR_OK)
        return status == WEIR_UNSUPPORTED || status == WEIR_TOO_LARGE ? WEIR_OK : status;

    answer->waiting = (struct weir_figure){weir_occupancy_waiting(problem.occupancy), WEIR_EXACT};
    weir_solve_losses(&problem, answer);
    if (!(flags & WEIR_SKIP_WAITS))
        weir_solve_waits(&problem, answer);
    weir_occupancy_free(problem.occupancy);
    return WEIR_OK;
}
