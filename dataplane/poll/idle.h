/*
 * How long a core sleeps under --idle. It works in batches, and plays each sleep back as it does a
 * stall. That spreads a batch evenly, and hides its bursts, so a batch is kept to a small part of
 * what any buffer can take. Then the loss is much as it would be without sleeping.
 */
#pragma once

#include <stdint.h>

/* Start with {0}. */
struct idle {
    double fill, span_ns; /* the buffers' worth of packets that came of late, and in how long */
    uint64_t asked_at, busy_at;
};

/* After a round that `moved` so many packets. `next_start` is the core's next service. May be 0. */
uint64_t idle_sleep_ns(struct idle *idle, uint64_t now, uint32_t moved, uint64_t next_start);
