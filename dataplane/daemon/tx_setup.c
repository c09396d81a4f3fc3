#include "dataplane/daemon/tx_setup.h"

#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/daemon/cache_lines.h"
#include "dataplane/daemon/qdisc_setup.h"

/* Room for a poll before the stall, for a full queue, and for the poll that finds it empty. */
static uint32_t source_room(uint32_t backlog)
{
    return backlog + 2 * LONG_BURST;
}

uint32_t source_capacity(uint32_t backlog)
{
    return 2 * source_room(backlog);
}

void tx_port_add_source(struct tx_port *tx, struct rx_source source, uint32_t backlog)
{
    source.capacity = source_room(backlog);
    tx->spill.capacity += source.capacity;
    tx->spill.mbufs = must_resize(tx->spill.mbufs, tx->spill.capacity * sizeof(struct rte_mbuf *));
    source.held.mbufs = must_allocate(source.capacity, sizeof(struct rte_mbuf *));
    source.held.lengths = must_allocate(source.capacity, sizeof(*source.held.lengths));
    source.held.marks = must_allocate(source.capacity, sizeof(*source.held.marks));
    source.held.ids = must_allocate(source.capacity, sizeof(*source.held.ids));
    /* Cache lines of their own, since the next TX port's may be on another core. */
    struct rx_source *sources = must_allocate_lines(tx->source_count + 1, sizeof(source));
    for (uint32_t i = 0; i < tx->source_count; i++)
        sources[i] = tx->sources[i];
    sources[tx->source_count++] = source;
    free(tx->sources);
    tx->sources = sources;
}

void tx_port_destroy(struct tx_port *tx)
{
    if (!tx)
        return;
    tx_port_discard(tx);
    for (uint32_t i = 0; i < tx->source_count; i++) {
        const struct rx_source *source = &tx->sources[i];
        free(source->held.mbufs);
        free(source->held.lengths);
        free(source->held.marks);
        free(source->held.ids);
    }
    qdisc_destroy(tx->qdisc, NULL);
    free(tx->spill.mbufs);
    free(tx->react);
    free(tx->profile);
    free(tx->sources);
    free(tx);
}

void rx_queue_drop_held(struct rx_queue *rx)
{
    struct handoff entry;
    while (rx->ring && rte_ring_sc_dequeue_elem(rx->ring, &entry, sizeof(entry)) == 0) {
        rte_pktmbuf_free(entry.mbuf);
        rx->counts.handoff_lost++;
    }
}
