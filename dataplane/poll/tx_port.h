/* Everything that leaves by one port: its sources, buffer and TX queue. One core owns it. */
#pragma once

#include "dataplane/devices/clock.h"
#include "dataplane/measure/profile.h"
#include "dataplane/measure/react.h"
#include "dataplane/measure/sample.h"
#include "dataplane/poll/idle.h"
#include "dataplane/poll/qdisc.h"
#include "dataplane/poll/rx_queue.h"
#include "dataplane/poll/spill.h"

/* A longer gap between two polls is a stall. */
enum { STALL_NS = 20000 };

/* One RX queue as its TX port sees it, with the packets taken from it and not yet passed on. */
struct rx_source {
    struct rx_queue *rx;   /* if this core polls the queue itself */
    struct rte_ring *ring; /* otherwise, with its slots of ids */
    const struct packet_id *ring_ids;
    struct xdp_port *xdp;  /* to be told the occupancy */
    struct react *answers; /* that of the port which received them, if it has a buffer */
    uint32_t first, end, capacity;
    struct arrivals_view held;
};

static inline void source_advance(struct rx_source *source, uint32_t count)
{
    source->first += count;
    if (source->first == source->end)
        source->first = source->end = 0;
}

struct tx_counts {
    uint64_t transmitted, refused;
};

struct tx_port {
    _Alignas(RTE_CACHE_LINE_SIZE) uint16_t device;
    bool link_down;
    bool accepting; /* the device took some of the last burst */
    bool playing_back;
    bool flooded;        /* its sources have not run dry since a stall */
    bool needs_reclaim;  /* the device may still hold sent mbufs */
    bool reclaims_in_tx; /* its driver frees them only when asked to transmit */
    uint32_t source_count, first_source;
    struct rx_source *sources;
    struct rte_mempool *pool; /* if every packet is a plain mbuf from it; else NULL */
    uint64_t polled_at, sent_at;
    uint64_t refusing_since; /* 0 while the device takes packets; only without a buffer */
    struct tx_counts counts;
    struct spill spill;

    struct tsc_clock clock;
    uint64_t *kernel_ns; /* the core's count, if transmitting makes system calls; else NULL */
    struct idle *idle;   /* the core's, under --idle; else NULL */

    /* All NULL without a buffer, and the last also while nothing is recorded. */
    struct qdisc *qdisc;
    struct profile *profile;
    struct react *react;
    struct sample *sample;
};

/* One turn. Each returns the number of packets that it moved. The first advances `now`. */
uint32_t tx_port_queue_turn(struct tx_port *tx, uint64_t *now);
uint32_t tx_port_pass_turn(struct tx_port *tx, uint64_t now);

/* Puts a qdisc in place, or none. */
void tx_port_use(struct tx_port *tx, struct qdisc *qdisc);

/* A live change. The caller destroys the old qdisc, once the second has returned false. */
void tx_port_adopt(struct tx_port *tx, struct qdisc *qdisc, struct profile_basis basis,
                   const uint8_t heirs[]);
bool tx_port_adopt_more(struct tx_port *tx);

/* Frees what the sources and the spill hold, and counts it as refused. */
void tx_port_drop_held(struct tx_port *tx);

/* For a dead link: the same, and what the buffer holds is dropped as `link`. */
void tx_port_discard(struct tx_port *tx);
