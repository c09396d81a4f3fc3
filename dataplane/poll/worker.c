#include "dataplane/poll/worker.h"

#include <sys/prctl.h>
#include <time.h>

#include "dataplane/devices/grace.h"

/* Under --idle, a core that has been quiet sleeps for a share of that time, within these limits. */
enum { SHORTEST_SLEEP_NS = 25000, LONGEST_SLEEP_NS = 1000000, QUIET_PER_SLEEP = 4 };
enum { TIMER_SLACK_NS = 1000 };

/* Gives every TX port and RX queue one turn. Returns the number of packets that moved. */
static inline uint32_t run_round(struct worker *worker)
{
    const uint64_t began = worker->now;
    uint32_t moved = 0;
    for (uint32_t i = 0; i < worker->rx_count; i++)
        moved += rx_queue_turn(worker->rx_queues[i]);
    for (uint32_t i = 0; i < worker->tx_count; i++) {
        struct tx_port *tx = worker->tx_ports[i];
        moved += tx->qdisc ? tx_port_queue_turn(tx, &worker->clock, &worker->now)
                           : tx_port_pass_turn(tx, worker->now);
    }
    /* Only a port with a buffer reads the clock for itself. */
    if (worker->now == began)
        worker->now = RTE_MAX(tsc_clock_ns(&worker->clock), began);
    return moved;
}

static inline void count_stall(struct worker_counts *counts, uint64_t gap)
{
    if (likely(gap <= STALL_NS))
        return;
    counts->stalls++;
    counts->stalled_ns += gap;
    counts->longest_stall_ns = RTE_MAX(counts->longest_stall_ns, gap);
}

/* Never past the start of a service. One that is overdue waits for a device that refuses it. */
static uint64_t sleep_length(const struct worker *worker, uint64_t quiet_ns)
{
    uint64_t length = RTE_MIN(quiet_ns / QUIET_PER_SLEEP, (uint64_t)LONGEST_SLEEP_NS);
    for (uint32_t i = 0; length >= SHORTEST_SLEEP_NS && i < worker->tx_count; i++) {
        const struct qdisc *qdisc = worker->tx_ports[i]->qdisc;
        const uint64_t next = qdisc ? engine_next_start(qdisc->engine) : UINT64_MAX;
        if (next > worker->now)
            length = RTE_MIN(length, next - worker->now);
    }
    return length >= SHORTEST_SLEEP_NS ? length : 0;
}

static void rest(struct worker *worker, uint64_t quiet_ns)
{
    const uint64_t length = sleep_length(worker, quiet_ns);
    if (length == 0)
        return;
    nanosleep(&(struct timespec){.tv_nsec = (long)length}, NULL);
    const uint64_t woke = RTE_MAX(tsc_clock_ns(&worker->clock), worker->now);
    worker->counts.slept_ns += woke - worker->now;
    worker->now = woke;
}

int worker_run(void *argument)
{
    struct worker *worker = argument;
    if (worker->may_sleep)
        prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
    struct grace *grace = grace_join();
    uint64_t busy_at = worker->now = RTE_MAX(tsc_clock_ns(&worker->clock), worker->now);
    while (mailbox_serve(&worker->mailbox, worker)) {
        const uint64_t began = worker->now;
        const uint32_t moved = run_round(worker);
        count_stall(&worker->counts, worker->now - began);
        grace_pass(grace);
        if (moved)
            busy_at = worker->now;
        else if (worker->may_sleep)
            rest(worker, worker->now - busy_at);
    }
    grace_leave(grace);
    return 0;
}
