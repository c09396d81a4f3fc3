#include "dataplane/poll/rx_queue.h"

uint32_t rx_queue_mend(struct rx_queue *rx, struct rte_mbuf *mbufs[], const uint8_t *frames[],
                       uint32_t lengths[], uint32_t count)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct rte_mbuf *mbuf = mbufs[i];
        if (mbuf->pkt_len > rx->max_frame || rte_pktmbuf_linearize(mbuf) != 0) {
            rte_pktmbuf_free(mbuf);
            rx->counts.oversize++;
            continue;
        }
        mbufs[kept] = mbuf;
        frames[kept] = frames[i];
        lengths[kept++] = mbuf->pkt_len;
    }
    return kept;
}

static uint32_t discard(struct rx_queue *rx)
{
    struct rte_mbuf *mbufs[LONG_BURST];
    uint32_t lengths[LONG_BURST];
    const uint32_t count = rx_queue_receive(
        rx, NULL, LONG_BURST, (struct arrivals_view){.mbufs = mbufs, .lengths = lengths});
    if (count)
        rte_pktmbuf_free_bulk(mbufs, count);
    rx->counts.discarded += count;
    return count;
}

static uint32_t hand_off(struct rx_queue *rx)
{
    struct rte_mbuf *mbufs[LONG_BURST];
    uint32_t lengths[LONG_BURST];
    uint8_t marks[LONG_BURST] = {0};
    struct packet_id ids[LONG_BURST];
    const uint32_t count = rx_queue_receive(rx, rx->classifier, LONG_BURST,
                                            (struct arrivals_view){mbufs, lengths, marks, ids});
    if (count == 0)
        return 0;
    const uint16_t generation = rx->classifier ? rx->classifier->generation : 0;
    struct handoff entries[LONG_BURST];
    for (uint32_t i = 0; i < count; i++)
        entries[i] = (struct handoff){mbufs[i], (uint16_t)lengths[i],
                                      (rx->next_slot + i) % HANDOFF_SLOTS, generation, marks[i]};
    if (rx->classifier && rx->classifier->headers.needs_ids)
        for (uint32_t i = 0; i < count; i++)
            rx->ids[entries[i].slot] = ids[i];
    const uint32_t taken =
        rte_ring_sp_enqueue_burst_elem(rx->ring, entries, sizeof(entries[0]), count, NULL);
    rx->next_slot += taken;
    if (unlikely(taken < count)) {
        rte_pktmbuf_free_bulk(mbufs + taken, count - taken);
        rx->counts.handoff_lost += count - taken;
    }
    return count;
}

uint32_t rx_queue_turn(struct rx_queue *rx)
{
    return rx->ring ? hand_off(rx) : discard(rx);
}

uint32_t handoff_receive(struct rte_ring *ring, const struct packet_id ids[],
                         const struct live_classifier *classifier, uint32_t burst,
                         struct arrivals_view into)
{
    struct handoff entries[LONG_BURST];
    const uint32_t count =
        rte_ring_sc_dequeue_burst_elem(ring, entries, sizeof(entries[0]), burst, NULL);
    const uint16_t generation = classifier ? classifier->generation : 0;
    uint32_t stale = 0;
    for (uint32_t i = 0; i < count; i++) {
        into.mbufs[i] = entries[i].mbuf;
        into.lengths[i] = entries[i].length;
        into.marks[i] = entries[i].mark;
        stale |= entries[i].generation ^ generation;
    }
    if (classifier && unlikely(stale))
        live_classify_again(classifier, into, count);
    else if (classifier && classifier->headers.needs_ids)
        for (uint32_t i = 0; i < count; i++)
            into.ids[i] = ids[entries[i].slot];
    return count;
}
