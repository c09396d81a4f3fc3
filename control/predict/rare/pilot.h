/* Short runs that find a score and its levels. No estimate rests on their counts. */
#pragma once

#include "control/predict/rare/splitter.h"

struct pilot_plan {
    uint32_t lanes; /* the set whose losses are wanted */
    double least;   /* no level need be rarer than this */
    uint64_t steps; /* that it may take, roughly */
};

/* Returns the steps that it took. */
uint64_t pilot_ladder(struct splitter *splitter, const struct hazard *hazard,
                      const struct pilot_plan *plan, struct ladder *ladder);
