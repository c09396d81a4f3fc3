/* One RX queue, and the way from it to the port by which its packets leave. */
#pragma once

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/poll/classify.h"
#include "dataplane/xdp/xdp.h"

/* Vector drivers want a multiple of 8, and several return no more than the shorter burst. */
enum { SHORT_BURST = 32, LONG_BURST = ENGINE_BURST };

/* Ids cross between cores beside the ring, in slots that outlast their entries. */
enum { HANDOFF_RING = 4096, HANDOFF_SLOTS = 2 * HANDOFF_RING };

struct rx_counts {
    uint64_t received, oversize, handoff_lost, discarded;
};

struct rx_queue {
    _Alignas(RTE_CACHE_LINE_SIZE) uint16_t device;
    uint16_t queue;
    uint32_t max_frame; /* the longest that can leave, and that one mbuf holds */
    struct xdp_port *xdp;
    struct rx_counts counts;

    /* Only for a queue that has a core of its own. `classifier` is NULL if no buffer follows. */
    struct rte_ring *ring;
    struct packet_id *ids;
    uint32_t next_slot;
    const struct live_classifier *classifier;
};

/* What crosses the ring: enough that the other core need not touch the packet. */
struct handoff {
    struct rte_mbuf *mbuf;
    uint16_t length, slot;
    uint16_t generation; /* of the classifier that marked it */
    uint8_t mark;
};

/* Joins segments and drops what is too long. Returns how many packets remain. */
uint32_t rx_queue_mend(struct rx_queue *rx, struct rte_mbuf *mbufs[], const uint8_t *frames[],
                       uint32_t lengths[], uint32_t count);

/* Every packet that comes out has one segment. Without a classifier, none is marked. */
static __rte_always_inline uint32_t rx_queue_receive(struct rx_queue *rx,
                                                     const struct live_classifier *classifier,
                                                     uint32_t burst, struct arrivals_view into)
{
    uint32_t count = rte_eth_rx_burst(rx->device, rx->queue, into.mbufs, (uint16_t)burst);
    if (count == 0)
        return 0;
    rx->counts.received += count;

    const uint8_t *frames[LONG_BURST];
    uint32_t longest = 0, segmented = 0;
    for (size_t i = 0; i < count; i++) {
        const struct rte_mbuf *mbuf = into.mbufs[i];
        const uint32_t length = mbuf->data_len;
        frames[i] = rte_pktmbuf_mtod(mbuf, const uint8_t *);
        if (classifier)
            __builtin_prefetch(frames[i]);
        segmented |= mbuf->pkt_len ^ length;
        longest = RTE_MAX(longest, length);
        into.lengths[i] = length;
    }
    if (rx->xdp)
        xdp_port_received(rx->xdp, frames, into.lengths, count);
    if (unlikely(segmented || longest > rx->max_frame))
        count = rx_queue_mend(rx, into.mbufs, frames, into.lengths, count);
    if (classifier)
        live_classify(classifier, frames, into, count, classifier->headers.needs_ids);
    return count;
}

/* A turn for a queue on a core of its own, or with nowhere to forward to. Returns packets seen. */
uint32_t rx_queue_turn(struct rx_queue *rx);

/* The other end of the ring. Packets that another classifier marked are marked again. */
uint32_t handoff_receive(struct rte_ring *ring, const struct packet_id ids[],
                         const struct live_classifier *classifier, uint32_t burst,
                         struct arrivals_view into);
