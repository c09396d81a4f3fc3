/* Records a port's arrivals while it is measured, with the flows and subscribers that fits lack. */
#pragma once

#include "control/compare/observation.h"

typedef enum status recording_step(const char *socket, struct observation *seen,
                                   struct error *error);

/* The first replaces any other recording of the port. The second fills in `recorded`. */
recording_step recording_start, recording_fetch;
