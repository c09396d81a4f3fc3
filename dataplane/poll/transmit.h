/* The steps from a TX port's buffer to its device. */
#pragma once

#include "dataplane/poll/watch.h"

static __rte_always_inline uint32_t device_send(struct tx_port *tx, struct rte_mbuf **mbufs,
                                                uint32_t count, uint64_t now)
{
    const uint64_t began = unlikely(tx->kernel_ns != NULL) ? tsc_clock_ns(&tx->clock) : 0;
    const uint32_t taken = rte_eth_tx_burst(tx->device, 0, mbufs, (uint16_t)count);
    if (unlikely(tx->kernel_ns != NULL))
        *tx->kernel_ns += tsc_clock_ns(&tx->clock) - began;
    tx->accepting = taken > 0 || (count == 0 && tx->accepting);
    tx->sent_at = now;
    tx->needs_reclaim = true;
    return taken;
}

/* Gives the device what it will take of the spill, and returns how many. */
uint32_t transmit_spilt(struct tx_port *tx, uint64_t now);

/* Puts packets behind those in the spill, if it is open, and returns how many. */
uint32_t transmit_by_spill(struct tx_port *tx, struct rte_mbuf **mbufs, uint32_t count,
                           uint64_t now);

/* A playback goes by the spill even while the ring has room: bursts cost fewer system calls. */
static __rte_always_inline uint32_t transmit(struct tx_port *tx, struct rte_mbuf **mbufs,
                                             uint32_t count, uint64_t now)
{
    /* Many devices would take packets for a dead link, and lose them. */
    if (unlikely(tx->link_down))
        return 0;
    const uint32_t taken = unlikely(tx->spill.count || (tx->playing_back && tx->accepting))
                               ? transmit_by_spill(tx, mbufs, count, now)
                               : device_send(tx, mbufs, count, now);
    tx->counts.transmitted += taken;
    return taken;
}

/* Remarks the ready packets, and sets CE, as their marks say. */
void rewrite_ready(const struct qdisc *qdisc, struct rte_mbuf *const mbufs[], uint32_t count);

static __rte_always_inline uint32_t serve(struct tx_port *tx, uint64_t now)
{
    struct engine *engine = tx->qdisc->engine;
    uint32_t sent = 0, ready;
    void **handles;
    while ((ready = engine_serve(engine, now, ENGINE_BURST, &handles))) {
        struct rte_mbuf **mbufs = (struct rte_mbuf **)handles;
        if (tx->qdisc->rewrite.active)
            rewrite_ready(tx->qdisc, mbufs, ready);
        watch_if_due(tx, tx->react, REACT_DEPARTURE, (struct arrivals_view){.mbufs = mbufs}, ready,
                     now);
        const uint32_t taken = transmit(tx, mbufs, ready, now);
        engine_taken(engine, now, taken);
        sent += taken;
        if (taken < ready)
            break;
    }
    return sent;
}
