/* The chain on the whole sequence of waiting packets in a FIFO with pushout. Not installed. */
#pragma once

#include "model/occupancy.h"

/*
 * `kinds` are sets of lanes, best kept first. Gives the packets of each kind that a full buffer
 * refuses or evicts in a mean service time. The chain has kinds^buffer states.
 */
enum weir_status weir_fifo_overflow(const struct uniform_queue *uniform,
                                    const struct weir_occupancy *occupancy, const uint32_t kinds[],
                                    uint32_t count, double budget, double overflow[]);
