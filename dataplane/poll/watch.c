#include "dataplane/poll/watch.h"

void watch_sample(struct tx_port *tx, struct arrivals_view packets, uint32_t count, uint64_t now)
{
    if (tx->sample->ids && !tx->qdisc->classifier->headers.needs_ids)
        live_classify_again(tx->qdisc->classifier, packets, count);
    sample_add(tx->sample, now, packets.lengths, packets.marks, packets.ids, count);
}

void watch_senders(const struct tx_port *tx, struct react *react, enum react_point point,
                   struct arrivals_view packets, uint32_t count)
{
    const uint64_t now = tsc_clock_ns(&tx->clock);
    for (uint32_t i = 0; i < count; i++) {
        const struct rte_mbuf *mbuf = packets.mbufs[i];
        react_see(react, point, now, rte_pktmbuf_mtod(mbuf, const uint8_t *), mbuf->data_len,
                  mbuf->data_len, point == REACT_ARRIVAL ? packets.marks[i] : 0);
    }
}
