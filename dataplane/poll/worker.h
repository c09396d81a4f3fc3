/* A polling core. Once it runs, only it touches its TX ports and RX queues; others post it a job.
 */
#pragma once

#include "dataplane/poll/mailbox.h"
#include "dataplane/poll/tx_port.h"

struct worker_counts {
    uint64_t stalls, stalled_ns, longest_stall_ns, slept_ns, kernel_ns, longest_job_ns;
};

struct worker {
    struct mailbox mailbox;

    _Alignas(RTE_CACHE_LINE_SIZE) struct tsc_clock clock;
    uint64_t now; /* the latest reading of the clock */
    bool may_sleep;
    uint32_t tx_count, rx_count;
    struct rx_queue **rx_queues; /* those that feed none of this core's tx_ports directly */
    struct tx_port *tx_ports[MAX_PORTS];
    struct worker_counts counts;
    struct idle idle;

    /* The control side's own. */
    _Alignas(RTE_CACHE_LINE_SIZE) uint32_t cpu;
    uint32_t lcore;
    uint32_t load;
    bool running;
};

/* Forwards until its mailbox says to stop. */
int worker_run(void *worker);
