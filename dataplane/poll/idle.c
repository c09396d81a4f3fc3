#include "dataplane/poll/idle.h"

#include "dataplane/poll/rx_queue.h"

enum {
    SHORTEST_SLEEP_NS = 25000,
    LONGEST_BATCH_NS = 220000,
    BATCHES_PER_BUFFER = 16,
    RING_PACKETS = 1024, /* a usual RX ring, which must not fill either */
    MEMORY_NS = 4000000,
    /* A core that has been quiet may sleep longer: for a share of that time. */
    QUIET_PER_SLEEP = 4,
    LONGEST_SLEEP_NS = 1000000,
};

static uint64_t batch_ns(struct idle *idle, uint64_t now, uint32_t moved)
{
    idle->fill += (double)moved / RING_PACKETS;
    idle->span_ns += (double)(now - idle->asked_at);
    idle->asked_at = now;
    const double batches = idle->fill * BATCHES_PER_BUFFER;
    const double length =
        batches * LONGEST_BATCH_NS <= idle->span_ns ? LONGEST_BATCH_NS : idle->span_ns / batches;
    if (idle->span_ns > 2 * MEMORY_NS) {
        idle->fill *= MEMORY_NS / idle->span_ns;
        idle->span_ns = MEMORY_NS;
    }
    return (uint64_t)length;
}

uint64_t idle_sleep_ns(struct idle *idle, uint64_t now, uint32_t moved, uint64_t next_start)
{
    if (moved)
        idle->busy_at = now;
    const uint64_t quiet =
        RTE_MIN((now - idle->busy_at) / QUIET_PER_SLEEP, (uint64_t)LONGEST_SLEEP_NS);
    const uint64_t batch = batch_ns(idle, now, moved);
    const uint64_t length = RTE_MAX(batch, RTE_MIN(quiet, next_start - now));
    /* A full burst may have left packets in its ring. */
    return length < SHORTEST_SLEEP_NS || moved >= SHORT_BURST ? 0 : length;
}
