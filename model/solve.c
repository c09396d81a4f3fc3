#include "model/solve.h"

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
