#include "dataplane/poll/tx_port.h"

#include "dataplane/poll/arrivals.h"
#include "dataplane/poll/playback.h"
#include "dataplane/poll/transmit.h"

enum {
    RECLAIM_AFTER_NS = 1000000,
    /* How long packets with no buffer to wait in are kept for a device that refuses them. */
    PATIENCE_NS = 250000000,
    /* A long burst arrives at one instant, so it is only for buffers that hardly notice. */
    LONG_BURST_BUFFER = 4 * LONG_BURST,
};

static inline void rotate_sources(struct tx_port *tx)
{
    tx->first_source = tx->first_source + 1 < tx->source_count ? tx->first_source + 1 : 0;
}

/* Drivers free sent mbufs when they send more, so on a quiet port they must be asked. */
static inline void reclaim_if_quiet(struct tx_port *tx, uint64_t now)
{
    if (!tx->needs_reclaim || now - tx->sent_at < RECLAIM_AFTER_NS)
        return;
    struct rte_mbuf *none[1];
    if (tx->reclaims_in_tx)
        device_send(tx, none, 0, now);
    else
        rte_eth_tx_done_cleanup(tx->device, 0, 0);
    tx->needs_reclaim = false;
}

/* All that the sources hold arrives now. A packet that finds the port idle leaves at once. */
static __rte_always_inline void take_in(struct tx_port *tx, uint64_t now)
{
    for (uint32_t turn = 0; turn < tx->source_count; turn++) {
        struct rx_source *source = source_in_turn(tx, turn);
        if (source->end)
            offer(tx, source, source->end, now);
    }
    if (engine_next_start(tx->qdisc->engine) == now)
        serve(tx, now + 1);
    for (struct rx_source *source = tx->sources; source < tx->sources + tx->source_count; source++)
        if (source->end)
            measure(tx, source, source->end, now);
}

static inline void publish_occupancy(const struct tx_port *tx, uint64_t now)
{
    for (uint32_t i = 0; i < tx->source_count; i++)
        if (tx->sources[i].xdp)
            xdp_port_publish(tx->sources[i].xdp, engine_occupancy(tx->qdisc->engine, now));
}

uint32_t tx_port_queue_turn(struct tx_port *tx, uint64_t *now)
{
    const struct qdisc *qdisc = tx->qdisc;
    if (!qdisc->classifier)
        __builtin_unreachable(); /* spares the loop over a burst a test */
    const uint32_t burst = qdisc->rules.buffer >= LONG_BURST_BUFFER ? LONG_BURST : SHORT_BURST;
    uint32_t arrived = 0;
    for (uint32_t i = 0; i < tx->source_count; i++)
        arrived += source_take(tx, &tx->sources[i], qdisc->classifier, burst);

    /* The clock comes after the poll, so that a stall shows before the engine moves past it. */
    const uint64_t time = RTE_MAX(tsc_clock_ns(&tx->clock), *now + 1);
    *now = time;
    uint32_t moved;
    if (unlikely(time - tx->polled_at > STALL_NS) && !tx->flooded) {
        moved = play_back(tx, now);
    } else {
        tx->flooded &= arrived >= SHORT_BURST;
        moved = arrived + serve(tx, time);
        if (arrived)
            take_in(tx, time);
    }
    if (unlikely(tx->spill.count))
        moved += transmit_spilt(tx, *now);
    if (moved)
        rotate_sources(tx);
    else
        reclaim_if_quiet(tx, *now);
    publish_occupancy(tx, *now);
    tx->polled_at = *now;
    return moved;
}

/* What the device refuses stays in the source, which is not polled until it has gone. */
static uint32_t pass_on(struct tx_port *tx, struct rx_source *source, uint64_t now)
{
    if (source->end == 0 && source_take(tx, source, NULL, LONG_BURST) == 0)
        return 0;
    struct rte_mbuf **mbufs = source->held.mbufs + source->first;
    const uint32_t count = source->end - source->first;
    uint32_t gone = transmit(tx, mbufs, count, now);
    if (likely(gone > 0)) {
        tx->refusing_since = 0;
    } else if (tx->refusing_since == 0) {
        tx->refusing_since = now;
    } else if (now - tx->refusing_since > PATIENCE_NS) {
        rte_pktmbuf_free_bulk(mbufs, count);
        tx->counts.refused += count;
        gone = count;
    }
    source_advance(source, gone);
    return gone;
}

uint32_t tx_port_pass_turn(struct tx_port *tx, uint64_t now)
{
    uint32_t moved = 0;
    for (uint32_t turn = 0; turn < tx->source_count; turn++)
        moved += pass_on(tx, source_in_turn(tx, turn), now);
    if (moved)
        rotate_sources(tx);
    else
        reclaim_if_quiet(tx, now);
    tx->polled_at = now;
    return moved;
}

static void free_lost(void *context, void *const handles[], uint32_t count)
{
    const struct tx_port *tx = context;
    if (tx->pool)
        rte_mempool_put_bulk(tx->pool, handles, count);
    else
        rte_pktmbuf_free_bulk((struct rte_mbuf **)handles, count);
}

void tx_port_use(struct tx_port *tx, struct qdisc *qdisc)
{
    tx->qdisc = qdisc;
    if (qdisc)
        engine_on_loss(qdisc->engine, free_lost, tx);
}

void tx_port_adopt(struct tx_port *tx, struct qdisc *qdisc, struct profile_basis basis,
                   const uint8_t heirs[])
{
    if (qdisc->engine != tx->qdisc->engine)
        engine_adopt(qdisc->engine, tx->qdisc->engine, heirs);
    meters_adopt(&qdisc->meters, &tx->qdisc->meters, heirs, tx->polled_at);
    if (qdisc->origins)
        subscriber_meters_adopt(qdisc->policers, tx->qdisc->policers, qdisc->origins);
    react_adopt(tx->react, heirs, tx->qdisc->rules.class_count);
    profile_adopt(tx->profile, basis, heirs, tx->polled_at);
    tx_port_use(tx, qdisc);
}

bool tx_port_adopt_more(struct tx_port *tx)
{
    const struct qdisc *qdisc = tx->qdisc;
    return engine_adopt_more(qdisc->engine) ||
           (qdisc->origins && subscriber_meters_adopt_more(qdisc->policers));
}

void tx_port_drop_held(struct tx_port *tx)
{
    for (uint32_t i = 0; i < tx->source_count; i++) {
        struct rx_source *source = &tx->sources[i];
        const uint32_t count = source->end - source->first;
        rte_pktmbuf_free_bulk(source->held.mbufs + source->first, count);
        tx->counts.refused += count;
        source_advance(source, count);
    }
    for (struct spill *spill = &tx->spill; spill->count; spill_remove(spill, 1)) {
        rte_pktmbuf_free(spill->mbufs[spill->first]);
        tx->counts.refused++;
    }
}

void tx_port_discard(struct tx_port *tx)
{
    tx_port_drop_held(tx);
    if (tx->qdisc)
        engine_discard_all(tx->qdisc->engine);
}
