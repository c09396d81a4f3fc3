#include "dataplane/poll/transmit.h"

uint32_t transmit_spilt(struct tx_port *tx, uint64_t now)
{
    struct spill *spill = &tx->spill;
    const uint32_t before = spill->count;
    for (bool room = !tx->link_down; room && spill->count;) {
        const uint32_t burst = RTE_MIN(spill_run(spill), (uint32_t)LONG_BURST);
        const uint32_t taken = device_send(tx, spill->mbufs + spill->first, burst, now);
        spill_remove(spill, taken);
        room = taken == burst;
    }
    return before - spill->count;
}

uint32_t transmit_by_spill(struct tx_port *tx, struct rte_mbuf **mbufs, uint32_t count,
                           uint64_t now)
{
    const uint32_t taken = spill_add(&tx->spill, mbufs, count, now);
    if (tx->spill.count >= LONG_BURST)
        transmit_spilt(tx, now);
    return taken;
}

void rewrite_ready(const struct qdisc *qdisc, struct rte_mbuf *const mbufs[], uint32_t count)
{
    const uint8_t *marks = engine_ready_marks(qdisc->engine);
    for (uint32_t i = 0; i < count; i++)
        if (rewrite_is_due(&qdisc->rewrite, marks[i]))
            frame_rewrite(&qdisc->rewrite, marks[i], rte_pktmbuf_mtod(mbufs[i], uint8_t *),
                          mbufs[i]->data_len, mbufs[i]->data_len);
}
