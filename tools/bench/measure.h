/* Times one contender on one workload. */
#pragma once

#include "tools/bench/contender.h"

/* Call once, with the EAL running. */
void measure_prepare(void);

/* TSC cycles for each offered packet, without the cost of getting and freeing mbufs. */
double measure(const struct contender *contender, const struct workload *workload,
               struct setup setup);
