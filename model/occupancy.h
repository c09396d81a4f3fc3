/* The occupancy chain as the other models use it. Not installed. */
#pragma once

#include "model/queue.h"

/* The queue as it would be if only `lanes` offered anything. */
enum weir_status weir_occupancy_of(const struct uniform_queue *uniform, uint32_t lanes,
                                   struct weir_occupancy **occupancy);

/* The mean number that wait. */
double weir_occupancy_waiting(const struct weir_occupancy *occupancy);

/* The mean work ahead of an arrival, counted as 0 if it finds more than `most` packets. */
double weir_occupancy_work(const struct weir_occupancy *occupancy, uint32_t most);

/* How often a service or slot begins with `waiting` packets left behind it. */
double weir_occupancy_starts(const struct weir_occupancy *occupancy, uint32_t waiting);

/* The least occupancy that is passed with a chance of at most `tail`. */
uint32_t weir_occupancy_reach(const struct weir_occupancy *occupancy, double tail);
