/* The chain on (high waiting, low waiting, impatience counter), without pushout. Not installed. */
#pragma once

#include "model/occupancy.h"

/*
 * The mean number waiting in the lanes `high`, which are served before the rest, except that the
 * rest get a turn once passed over `impatience` times (0 for never).
 */
enum weir_status weir_priority_waiting(const struct uniform_queue *uniform,
                                       const struct weir_occupancy *occupancy, uint32_t high,
                                       uint32_t impatience, double budget, double *waiting);
