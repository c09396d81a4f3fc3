/* The steps of weir_solve, for a queue that the occupancy chain describes. Not installed. */
#pragma once

#include "model/occupancy.h"

struct problem {
    struct uniform_queue uniform;
    struct weir_occupancy *occupancy;
    double budget;         /* for the chains that iterate */
    bool evicts;           /* whether pushout ever chooses a victim */
    double evicted[LANES]; /* a bound on the share of each lane that pushout takes */
};

/* The first classes, where those after them can only delay them by the packet on the wire. */
struct isolated {
    double loss, waiting;
};

bool weir_solve_isolated(const struct problem *problem, uint32_t lanes, struct isolated *result);

/* Whether pushout and the scheduler both put all of `lanes` before every other loaded lane. */
bool weir_rules_isolate(const struct problem *problem, uint32_t lanes);

/* Each turns what it can of `answer` into figures. Waits need the losses first. */
void weir_solve_losses(struct problem *problem, struct weir_answer *answer);
void weir_solve_waits(const struct problem *problem, struct weir_answer *answer);
