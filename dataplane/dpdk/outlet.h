/* Everything that leaves by one port: its feeds, its buffer and its TX queue. One core owns it. */
#pragma once

#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/inlet.h"
#include "dataplane/dpdk/sample.h"
#include "dataplane/dpdk/stage.h"
#include "dataplane/packet/profile.h"

/* A longer gap between two polls is a stall. */
enum { STALL_NS = 20000 };

/* One RX queue as its outlet sees it, with the packets taken from it and not yet passed on. */
struct feed {
    struct inlet *inlet;   /* if this core polls the queue itself */
    struct rte_ring *ring; /* otherwise */
    struct xdp_port *xdp;  /* to be told the occupancy */
    uint32_t first, end, capacity;
    struct arrivals_view held;
};

static inline void feed_advance(struct feed *feed, uint32_t count)
{
    feed->first += count;
    if (feed->first == feed->end)
        feed->first = feed->end = 0;
}

struct outlet_counts {
    uint64_t transmitted, refused;
};

struct outlet {
    _Alignas(RTE_CACHE_LINE_SIZE) uint16_t device;
    bool link_down;
    bool flooded;        /* its feeds have not run dry since a stall */
    bool needs_reclaim;  /* the device may still hold sent mbufs */
    bool reclaims_in_tx; /* its driver frees them only when asked to transmit */
    uint32_t feed_count, first_feed;
    struct feed *feeds;
    struct rte_mempool *pool; /* if every packet is a plain mbuf from it; else NULL */
    uint64_t polled_at, sent_at;
    uint64_t refusing_since; /* 0 while the device takes packets; only without a buffer */
    struct outlet_counts counts;

    /* All NULL without a buffer, and the last also while nothing is recorded. */
    struct stage *stage;
    struct profile *profile;
    struct sample *sample;
};

/* `backlog` is how many packets can pile up in the queue or ring during a stall. */
void outlet_add_feed(struct outlet *outlet, struct feed feed, uint32_t backlog);

/* Mbufs that such a feed can hold. */
uint32_t feed_capacity(uint32_t backlog);

/* One turn. Each returns the number of packets that it moved. The first advances `now`. */
uint32_t outlet_queue_turn(struct outlet *outlet, const struct tsc_clock *clock, uint64_t *now);
uint32_t outlet_pass_turn(struct outlet *outlet, uint64_t now);

/* On the polling core. The old stage is left for the caller to destroy. */
void outlet_adopt(struct outlet *outlet, struct stage *stage, const struct port_config *port,
                  const uint8_t heirs[]);

/* Once the polling core has stopped. The first frees what the feeds hold, the second the rest. */
void outlet_drop_held(struct outlet *outlet);
void outlet_destroy(struct outlet *outlet);
