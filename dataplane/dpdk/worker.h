/* A polling core. Once it runs, only it touches its outlets and inlets; others post it a job. */
#pragma once

#include "dataplane/dpdk/mailbox.h"
#include "dataplane/dpdk/outlet.h"

struct worker_counts {
    uint64_t stalls, stalled_ns, longest_stall_ns, slept_ns;
};

struct worker {
    struct mailbox mailbox;

    _Alignas(RTE_CACHE_LINE_SIZE) struct tsc_clock clock;
    uint64_t now; /* the latest reading of the clock */
    bool may_sleep;
    uint32_t outlet_count, inlet_count;
    struct inlet **inlets; /* those that feed none of this core's outlets directly */
    struct outlet *outlets[MAX_PORTS];
    struct worker_counts counts;

    /* The control side's own. */
    _Alignas(RTE_CACHE_LINE_SIZE) uint32_t cpu;
    uint32_t lcore;
    uint32_t load;
    bool running;
};

/* Forwards until its mailbox says to stop. */
int worker_run(void *worker);
