#include "dataplane/poll/worker.h"

#include <sys/prctl.h>
#include <time.h>

#include "dataplane/devices/grace.h"

enum { TIMER_SLACK_NS = 1000 };

static void count_stall(struct worker_counts *counts, uint64_t gap)
{
    counts->stalls++;
    counts->stalled_ns += gap;
    counts->longest_stall_ns = RTE_MAX(counts->longest_stall_ns, gap);
}

/* Gives every TX port and RX queue one turn. Returns the number of packets that moved. */
static inline uint32_t run_round(struct worker *worker)
{
    const uint64_t began = worker->now, kernel_ns = worker->counts.kernel_ns;
    uint32_t moved = 0;
    for (uint32_t i = 0; i < worker->rx_count; i++)
        moved += rx_queue_turn(worker->rx_queues[i]);
    for (uint32_t i = 0; i < worker->tx_count; i++) {
        struct tx_port *tx = worker->tx_ports[i];
        moved +=
            tx->qdisc ? tx_port_queue_turn(tx, &worker->now) : tx_port_pass_turn(tx, worker->now);
    }
    /* Only a port with a buffer reads the clock for itself, and it does so before it transmits. */
    const uint64_t in_kernel = worker->counts.kernel_ns - kernel_ns;
    if (worker->now == began || in_kernel)
        worker->now = RTE_MAX(tsc_clock_ns(&worker->clock), worker->now);
    if (unlikely(worker->now - began > STALL_NS + in_kernel))
        count_stall(&worker->counts, worker->now - began - in_kernel);
    return moved;
}

/* A service that is overdue waits for a device that refuses it. */
static uint64_t next_start(const struct worker *worker)
{
    uint64_t earliest = UINT64_MAX;
    for (uint32_t i = 0; i < worker->tx_count; i++) {
        const struct qdisc *qdisc = worker->tx_ports[i]->qdisc;
        const uint64_t next = qdisc ? engine_next_start(qdisc->engine) : UINT64_MAX;
        if (next > worker->now)
            earliest = RTE_MIN(earliest, next);
    }
    return earliest;
}

static void rest(struct worker *worker, uint32_t moved)
{
    const uint64_t length = idle_sleep_ns(&worker->idle, worker->now, moved, next_start(worker));
    if (length == 0)
        return;
    nanosleep(&(struct timespec){.tv_nsec = (long)length}, NULL);
    const uint64_t woke = RTE_MAX(tsc_clock_ns(&worker->clock), worker->now);
    worker->counts.slept_ns += woke - worker->now;
    worker->now = woke;
}

static bool run_job(struct worker *worker)
{
    const uint64_t began = tsc_clock_ns(&worker->clock);
    if (!mailbox_serve(&worker->mailbox, worker))
        return false;
    worker->counts.longest_job_ns =
        RTE_MAX(worker->counts.longest_job_ns, tsc_clock_ns(&worker->clock) - began);
    return true;
}

int worker_run(void *argument)
{
    struct worker *worker = argument;
    if (worker->may_sleep)
        prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
    struct grace *grace = grace_join();
    worker->now = RTE_MAX(tsc_clock_ns(&worker->clock), worker->now);
    while (likely(mailbox_is_empty(&worker->mailbox)) || run_job(worker)) {
        const uint32_t moved = run_round(worker);
        grace_pass(grace);
        if (worker->may_sleep && mailbox_is_empty(&worker->mailbox))
            rest(worker, moved);
    }
    grace_leave(grace);
    return 0;
}
