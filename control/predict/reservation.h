/* Just-enough-time reservation of bufferless channels, in virtual time. */
#pragma once

#include "control/run/figure.h"

/* Both have a mean of 1. The three points are those of Vu and Zukerman. */
enum burst_law { BURSTS_EXPONENTIAL, BURSTS_THREE_POINT, BURST_LAWS };

/* A booking takes time in proportion to the load. */
enum { MAX_RESERVATION_LOAD = 1000 };

struct reservation_plan {
    const double *load; /* erlangs, highest priority first */
    uint32_t class_count, channels;
    enum burst_law law;
    uint64_t bursts, seed;
};

/*
 * Each burst books its own stretch of time, an offset ahead, and is blocked if every channel is
 * booked at some moment of it. The offsets are those that make the priorities strict.
 */
void simulate_reservations(const struct reservation_plan *plan, struct figure blocking[]);
