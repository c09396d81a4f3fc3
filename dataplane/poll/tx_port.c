#include "dataplane/poll/tx_port.h"

#include <string.h>

enum {
    RECLAIM_AFTER_NS = 1000000,
    /* How long packets with no buffer to wait in are kept for a device that refuses them. */
    PATIENCE_NS = 250000000,
    /* After a stall, arrivals that fall closer together than this are offered as a group. */
    SPREAD_STEP_NS = 10000,
    /* A long burst arrives at one instant, so it is only for buffers that hardly notice. */
    LONG_BURST_BUFFER = 4 * LONG_BURST,
};

static __rte_always_inline uint32_t source_take(struct rx_source *source,
                                                const struct live_classifier *classifier,
                                                uint32_t burst)
{
    const struct arrivals_view into = {source->held.mbufs + source->end,
                                       source->held.lengths + source->end,
                                       source->held.marks + source->end};
    const uint32_t count = source->rx ? rx_queue_receive(source->rx, classifier, burst, into)
                                      : handoff_receive(source->ring, classifier, burst, into);
    source->end += count;
    return count;
}

/* Sources take turns at going first, or the first would win every place that comes free. */
static inline struct rx_source *source_in_turn(const struct tx_port *tx, uint32_t turn)
{
    const uint32_t index = tx->first_source + turn;
    return &tx->sources[index < tx->source_count ? index : index - tx->source_count];
}

static inline void rotate_sources(struct tx_port *tx)
{
    tx->first_source = tx->first_source + 1 < tx->source_count ? tx->first_source + 1 : 0;
}

static __rte_always_inline uint32_t transmit(struct tx_port *tx, struct rte_mbuf **mbufs,
                                             uint32_t count, uint64_t now)
{
    /* Many devices would take packets for a dead link, and lose them. */
    if (unlikely(tx->link_down))
        return 0;
    const uint32_t taken = rte_eth_tx_burst(tx->device, 0, mbufs, (uint16_t)count);
    tx->counts.transmitted += taken;
    tx->sent_at = now;
    tx->needs_reclaim = true;
    return taken;
}

/* Drivers free sent mbufs when they send more, so on a quiet port they must be asked. */
static inline void reclaim_if_quiet(struct tx_port *tx, uint64_t now)
{
    if (!tx->needs_reclaim || now - tx->sent_at < RECLAIM_AFTER_NS)
        return;
    tx->needs_reclaim = false;
    struct rte_mbuf *none[1];
    if (tx->reclaims_in_tx)
        rte_eth_tx_burst(tx->device, 0, none, 0);
    else
        rte_eth_tx_done_cleanup(tx->device, 0, 0);
}

static __rte_always_inline uint32_t serve(struct tx_port *tx, uint64_t now)
{
    struct engine *engine = tx->qdisc->engine;
    uint32_t sent = 0, ready;
    void **handles;
    while ((ready = engine_serve(engine, now, ENGINE_BURST, &handles))) {
        const uint32_t taken = transmit(tx, (struct rte_mbuf **)handles, ready, now);
        engine_taken(engine, now, taken);
        sent += taken;
        if (taken < ready)
            break;
    }
    return sent;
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

/* The next `count` packets of the source arrive now. */
static __rte_always_inline void offer(struct tx_port *tx, struct rx_source *source, uint32_t count,
                                      uint64_t now)
{
    struct qdisc *qdisc = tx->qdisc;
    const uint32_t *lengths = source->held.lengths + source->first;
    const uint8_t *marks = source->held.marks + source->first;
    uint8_t metered[ENGINE_BURST];
    if (qdisc->meters.metered) {
        marks = memcpy(metered, marks, count);
        meters_apply(&qdisc->meters, now, lengths, metered, count);
    }

    engine_offer(qdisc->engine, now, (void *const *)source->held.mbufs + source->first, lengths,
                 marks, NULL, count);
}

/* Measures the packets just offered, as they were before the meters, and is done with them. */
static __rte_always_inline void measure(struct tx_port *tx, struct rx_source *source,
                                        uint32_t count, uint64_t now)
{
    const uint32_t *lengths = source->held.lengths + source->first;
    const uint8_t *marks = source->held.marks + source->first;
    if (unlikely(tx->sample != NULL))
        sample_add(tx->sample, now, lengths, marks, count);
    profile_add(tx->profile, now, marks, lengths, count);
    source_advance(source, count);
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

/* Takes all that piled up during a stall. Returns how many packets the sources now hold. */
static uint32_t take_backlog(struct tx_port *tx)
{
    uint32_t total = 0;
    for (uint32_t i = 0; i < tx->source_count; i++) {
        struct rx_source *source = &tx->sources[i];
        while (source->end + LONG_BURST <= source->capacity &&
               source_take(source, tx->qdisc->classifier, LONG_BURST))
            continue;
        tx->flooded |= source->end + LONG_BURST > source->capacity;
        total += source->end;
    }
    return total;
}

/* A source's packets lie evenly over the gap. This is when the middle one of its next few came. */
static uint64_t spread_offset(const struct rx_source *source, uint32_t count, uint64_t gap)
{
    return (uint64_t)((double)gap * (source->first + 0.5 * count) / source->end);
}

/* The source whose next packet came first. */
static struct rx_source *earliest_source(const struct tx_port *tx, uint64_t gap)
{
    struct rx_source *earliest = NULL;
    for (uint32_t turn = 0; turn < tx->source_count; turn++) {
        struct rx_source *source = source_in_turn(tx, turn);
        if (source->end &&
            (!earliest || spread_offset(source, 1, gap) < spread_offset(earliest, 1, gap)))
            earliest = source;
    }
    return earliest;
}

/*
 * Plays a stall back as if it had not happened: the backlog arrives spread over the gap, and
 * service goes on between the arrivals. Offered at once, it would overflow a buffer that the same
 * packets, on time, would not have filled.
 */
static __rte_noinline uint32_t catch_up(struct tx_port *tx, const struct tsc_clock *clock,
                                        uint64_t *now)
{
    const uint32_t backlog = take_backlog(tx);
    *now = RTE_MAX(tsc_clock_ns(clock), *now);
    const uint64_t gap = *now - tx->polled_at;
    const uint64_t largest_group = RTE_MIN(tx->qdisc->buffer / 8, (uint32_t)ENGINE_BURST);
    const uint64_t in_one_step = (uint64_t)backlog * SPREAD_STEP_NS / gap;
    const uint32_t group = RTE_MAX(RTE_MIN(in_one_step, largest_group), UINT64_C(1));

    uint32_t moved = backlog;
    uint64_t time = tx->polled_at;
    for (struct rx_source *source; (source = earliest_source(tx, gap));) {
        const uint32_t count = RTE_MIN(group, source->end - source->first);
        time = RTE_MAX(time, tx->polled_at + spread_offset(source, count, gap));
        moved += serve(tx, time);
        offer(tx, source, count, time);
        measure(tx, source, count, time);
    }
    return moved + serve(tx, *now);
}

static inline void publish_occupancy(const struct tx_port *tx, uint64_t now)
{
    for (uint32_t i = 0; i < tx->source_count; i++)
        if (tx->sources[i].xdp)
            xdp_port_publish(tx->sources[i].xdp, engine_occupancy(tx->qdisc->engine, now));
}

uint32_t tx_port_queue_turn(struct tx_port *tx, const struct tsc_clock *clock, uint64_t *now)
{
    const struct qdisc *qdisc = tx->qdisc;
    if (!qdisc->classifier)
        __builtin_unreachable(); /* spares the loop over a burst a test */
    const uint32_t burst = qdisc->buffer >= LONG_BURST_BUFFER ? LONG_BURST : SHORT_BURST;
    uint32_t arrived = 0;
    for (uint32_t i = 0; i < tx->source_count; i++)
        arrived += source_take(&tx->sources[i], qdisc->classifier, burst);

    /* The clock comes after the poll, so that a stall shows before the engine moves past it. */
    const uint64_t time = RTE_MAX(tsc_clock_ns(clock), *now + 1);
    *now = time;
    uint32_t moved;
    if (unlikely(time - tx->polled_at > STALL_NS) && !tx->flooded) {
        moved = catch_up(tx, clock, now);
    } else {
        tx->flooded &= arrived >= SHORT_BURST;
        moved = arrived + serve(tx, time);
        if (arrived)
            take_in(tx, time);
    }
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
    if (source->end == 0 && source_take(source, NULL, LONG_BURST) == 0)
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

void tx_port_adopt(struct tx_port *tx, struct qdisc *qdisc, struct profile_basis basis,
                   const uint8_t heirs[])
{
    engine_adopt(qdisc->engine, tx->qdisc->engine, heirs);
    meters_adopt(&qdisc->meters, &tx->qdisc->meters, heirs, tx->polled_at);
    profile_adopt(tx->profile, basis, heirs, tx->polled_at);
    tx_port_use(tx, qdisc);
}
