/* How a solved occupancy chain is kept: as geometric runs of levels, in logarithms. Not installed.
 */
#pragma once

#include "model/occupancy.h"

struct run {
    uint32_t first, count;
    long double log_first, log_ratio;
    double load;     /* admitted */
    double residual; /* the mean time that the packet on the wire has left */
};

struct weir_occupancy {
    uint32_t on_wire;
    double first_starts; /* starts with nothing left waiting, over p of their level */
    uint32_t count, capacity;
    struct run *runs;
};

/* Scales the runs so that they add up to 1. */
void weir_occupancy_normalise(struct weir_occupancy *occupancy);
