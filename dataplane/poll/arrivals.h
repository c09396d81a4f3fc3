/* The steps from a TX port's sources into its buffer. */
#pragma once

#include <string.h>

#include "dataplane/poll/watch.h"

static __rte_always_inline uint32_t source_take(const struct tx_port *tx, struct rx_source *source,
                                                const struct live_classifier *classifier,
                                                uint32_t burst)
{
    const struct arrivals_view into = arrivals_from(source->held, source->end);
    const uint32_t count =
        source->rx ? rx_queue_receive(source->rx, classifier, burst, into)
                   : handoff_receive(source->ring, source->ring_ids, classifier, burst, into);
    if (count && source->answers)
        watch_if_due(tx, source->answers, REACT_ANSWER, into, count, tx->polled_at);
    source->end += count;
    return count;
}

/* Sources take turns at going first, or the first would win every place that comes free. */
static inline struct rx_source *source_in_turn(const struct tx_port *tx, uint32_t turn)
{
    const uint32_t index = tx->first_source + turn;
    return &tx->sources[index < tx->source_count ? index : index - tx->source_count];
}

/* The next `count` packets of the source arrive now. */
static __rte_always_inline void offer(struct tx_port *tx, struct rx_source *source, uint32_t count,
                                      uint64_t now)
{
    struct qdisc *qdisc = tx->qdisc;
    const struct arrivals_view packets = arrivals_from(source->held, source->first);
    const struct packet_id *ids = qdisc->classifier->headers.needs_ids ? packets.ids : NULL;
    if (unlikely(tx->sample != NULL))
        watch_sample(tx, packets, count, now);
    watch_if_due(tx, tx->react, REACT_ARRIVAL, packets, count, now);
    const uint8_t *marks = packets.marks;
    uint8_t metered[ENGINE_BURST];
    if (qdisc->meters.metered || qdisc->policers) {
        marks = memcpy(metered, marks, count);
        if (qdisc->policers)
            subscriber_meters_apply(qdisc->policers, now, packets.lengths, ids, metered, count);
        meters_apply(&qdisc->meters, now, packets.lengths, metered, count);
    }
    engine_offer(qdisc->engine, now, (void *const *)packets.mbufs, packets.lengths, marks, ids,
                 count);
}

/* Measures the packets just offered, as they were before the meters, and is done with them. */
static __rte_always_inline void measure(struct tx_port *tx, struct rx_source *source,
                                        uint32_t count, uint64_t now)
{
    const uint32_t *lengths = source->held.lengths + source->first;
    const uint8_t *marks = source->held.marks + source->first;
    for (uint32_t i = 0; unlikely(tx->idle != NULL) && i < count; i++)
        tx->idle->fill += tx->qdisc->packet_shares[mark_class(marks[i])];
    profile_add(tx->profile, now, marks, lengths, count);
    source_advance(source, count);
}
