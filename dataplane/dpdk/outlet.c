#include "dataplane/dpdk/outlet.h"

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

static __rte_always_inline uint32_t feed_take(struct feed *feed, const struct sorter *sorter,
                                              uint32_t burst)
{
    const struct arrivals_view into = {feed->held.mbufs + feed->end, feed->held.lengths + feed->end,
                                       feed->held.marks + feed->end};
    const uint32_t count = feed->inlet ? inlet_receive(feed->inlet, sorter, burst, into)
                                       : handoff_receive(feed->ring, sorter, burst, into);
    feed->end += count;
    return count;
}

/* Feeds take turns at going first, or the first would win every place that comes free. */
static inline struct feed *feed_in_turn(const struct outlet *outlet, uint32_t turn)
{
    const uint32_t index = outlet->first_feed + turn;
    return &outlet->feeds[index < outlet->feed_count ? index : index - outlet->feed_count];
}

static inline void rotate_feeds(struct outlet *outlet)
{
    outlet->first_feed = outlet->first_feed + 1 < outlet->feed_count ? outlet->first_feed + 1 : 0;
}

static __rte_always_inline uint32_t transmit(struct outlet *outlet, struct rte_mbuf **mbufs,
                                             uint32_t count, uint64_t now)
{
    /* Many devices would take packets for a dead link, and lose them. */
    if (unlikely(outlet->link_down))
        return 0;
    const uint32_t taken = rte_eth_tx_burst(outlet->device, 0, mbufs, (uint16_t)count);
    outlet->counts.transmitted += taken;
    outlet->sent_at = now;
    outlet->needs_reclaim = true;
    return taken;
}

/* Drivers free sent mbufs when they send more, so on a quiet port they must be asked. */
static inline void reclaim_if_quiet(struct outlet *outlet, uint64_t now)
{
    if (!outlet->needs_reclaim || now - outlet->sent_at < RECLAIM_AFTER_NS)
        return;
    outlet->needs_reclaim = false;
    struct rte_mbuf *none[1];
    if (outlet->reclaims_in_tx)
        rte_eth_tx_burst(outlet->device, 0, none, 0);
    else
        rte_eth_tx_done_cleanup(outlet->device, 0, 0);
}

static __rte_always_inline uint32_t serve(struct outlet *outlet, uint64_t now)
{
    struct engine *engine = outlet->stage->engine;
    uint32_t sent = 0, ready;
    void **handles;
    while ((ready = engine_serve(engine, now, ENGINE_BURST, &handles))) {
        const uint32_t taken = transmit(outlet, (struct rte_mbuf **)handles, ready, now);
        engine_taken(engine, now, taken);
        sent += taken;
        if (taken < ready)
            break;
    }
    return sent;
}

/* The next `count` packets of the feed arrive now. */
static __rte_always_inline void offer(struct outlet *outlet, struct feed *feed, uint32_t count,
                                      uint64_t now)
{
    struct stage *stage = outlet->stage;
    const uint32_t *lengths = feed->held.lengths + feed->first;
    const uint8_t *marks = feed->held.marks + feed->first;
    uint8_t metered[ENGINE_BURST];
    if (stage->meters.metered) {
        marks = memcpy(metered, marks, count);
        meters_apply(&stage->meters, now, lengths, metered, count);
    }

    void *lost[ENGINE_BURST];
    const uint32_t lost_count =
        engine_offer(stage->engine, now, (void *const *)feed->held.mbufs + feed->first, lengths,
                     marks, count, lost);
    if (lost_count && outlet->pool)
        rte_mempool_put_bulk(outlet->pool, lost, lost_count);
    else if (lost_count)
        rte_pktmbuf_free_bulk((struct rte_mbuf **)lost, lost_count);
}

/* Measures the packets just offered, as they were before the meters, and is done with them. */
static __rte_always_inline void measure(struct outlet *outlet, struct feed *feed, uint32_t count,
                                        uint64_t now)
{
    const uint32_t *lengths = feed->held.lengths + feed->first;
    const uint8_t *marks = feed->held.marks + feed->first;
    if (unlikely(outlet->sample != NULL))
        sample_add(outlet->sample, now, lengths, marks, count);
    profile_add(outlet->profile, now, marks, lengths, count);
    feed_advance(feed, count);
}

/* Everything that the feeds hold arrives now. A packet that finds the port idle leaves at once. */
static __rte_always_inline void take_in(struct outlet *outlet, uint64_t now)
{
    for (uint32_t turn = 0; turn < outlet->feed_count; turn++) {
        struct feed *feed = feed_in_turn(outlet, turn);
        if (feed->end)
            offer(outlet, feed, feed->end, now);
    }
    if (engine_next_start(outlet->stage->engine) == now)
        serve(outlet, now + 1);
    for (struct feed *feed = outlet->feeds; feed < outlet->feeds + outlet->feed_count; feed++)
        if (feed->end)
            measure(outlet, feed, feed->end, now);
}

/* Takes all that piled up during a stall. Returns how many packets the feeds now hold. */
static uint32_t take_backlog(struct outlet *outlet)
{
    uint32_t total = 0;
    for (uint32_t i = 0; i < outlet->feed_count; i++) {
        struct feed *feed = &outlet->feeds[i];
        while (feed->end + LONG_BURST <= feed->capacity &&
               feed_take(feed, outlet->stage->sorter, LONG_BURST))
            continue;
        outlet->flooded |= feed->end + LONG_BURST > feed->capacity;
        total += feed->end;
    }
    return total;
}

/* A feed's packets lie evenly over the gap. This is when the middle one of its next few came. */
static uint64_t spread_offset(const struct feed *feed, uint32_t count, uint64_t gap)
{
    return (uint64_t)((double)gap * (feed->first + 0.5 * count) / feed->end);
}

/* The feed whose next packet came first. */
static struct feed *earliest_feed(const struct outlet *outlet, uint64_t gap)
{
    struct feed *earliest = NULL;
    for (uint32_t turn = 0; turn < outlet->feed_count; turn++) {
        struct feed *feed = feed_in_turn(outlet, turn);
        if (feed->end &&
            (!earliest || spread_offset(feed, 1, gap) < spread_offset(earliest, 1, gap)))
            earliest = feed;
    }
    return earliest;
}

/*
 * Plays a stall back as if it had not happened: the backlog arrives spread over the gap, and
 * service goes on between the arrivals. Offered at once, it would overflow a buffer that the same
 * packets, on time, would not have filled.
 */
static __rte_noinline uint32_t catch_up(struct outlet *outlet, const struct tsc_clock *clock,
                                        uint64_t *now)
{
    const uint32_t backlog = take_backlog(outlet);
    *now = RTE_MAX(tsc_clock_ns(clock), *now);
    const uint64_t gap = *now - outlet->polled_at;
    const uint64_t largest_group = RTE_MIN(outlet->stage->buffer / 8, (uint32_t)ENGINE_BURST);
    const uint64_t in_one_step = (uint64_t)backlog * SPREAD_STEP_NS / gap;
    const uint32_t group = RTE_MAX(RTE_MIN(in_one_step, largest_group), UINT64_C(1));

    uint32_t moved = backlog;
    uint64_t time = outlet->polled_at;
    for (struct feed *feed; (feed = earliest_feed(outlet, gap));) {
        const uint32_t count = RTE_MIN(group, feed->end - feed->first);
        time = RTE_MAX(time, outlet->polled_at + spread_offset(feed, count, gap));
        moved += serve(outlet, time);
        offer(outlet, feed, count, time);
        measure(outlet, feed, count, time);
    }
    return moved + serve(outlet, *now);
}

static inline void publish_occupancy(const struct outlet *outlet, uint64_t now)
{
    for (uint32_t i = 0; i < outlet->feed_count; i++)
        if (outlet->feeds[i].xdp)
            xdp_port_publish(outlet->feeds[i].xdp, engine_occupancy(outlet->stage->engine, now));
}

uint32_t outlet_queue_turn(struct outlet *outlet, const struct tsc_clock *clock, uint64_t *now)
{
    const struct stage *stage = outlet->stage;
    if (!stage->sorter)
        __builtin_unreachable(); /* spares the loop over a burst a test */
    const uint32_t burst = stage->buffer >= LONG_BURST_BUFFER ? LONG_BURST : SHORT_BURST;
    uint32_t arrived = 0;
    for (uint32_t i = 0; i < outlet->feed_count; i++)
        arrived += feed_take(&outlet->feeds[i], stage->sorter, burst);

    /* The clock comes after the poll, so that a stall shows before the engine moves past it. */
    const uint64_t time = RTE_MAX(tsc_clock_ns(clock), *now + 1);
    *now = time;
    uint32_t moved;
    if (unlikely(time - outlet->polled_at > STALL_NS) && !outlet->flooded) {
        moved = catch_up(outlet, clock, now);
    } else {
        outlet->flooded &= arrived >= SHORT_BURST;
        moved = arrived + serve(outlet, time);
        if (arrived)
            take_in(outlet, time);
    }
    if (moved)
        rotate_feeds(outlet);
    else
        reclaim_if_quiet(outlet, *now);
    publish_occupancy(outlet, *now);
    outlet->polled_at = *now;
    return moved;
}

/* What the device refuses stays in the feed, which is not polled until it has gone. */
static uint32_t pass_on(struct outlet *outlet, struct feed *feed, uint64_t now)
{
    if (feed->end == 0 && feed_take(feed, NULL, LONG_BURST) == 0)
        return 0;
    struct rte_mbuf **mbufs = feed->held.mbufs + feed->first;
    const uint32_t count = feed->end - feed->first;
    uint32_t gone = transmit(outlet, mbufs, count, now);
    if (likely(gone > 0)) {
        outlet->refusing_since = 0;
    } else if (outlet->refusing_since == 0) {
        outlet->refusing_since = now;
    } else if (now - outlet->refusing_since > PATIENCE_NS) {
        rte_pktmbuf_free_bulk(mbufs, count);
        outlet->counts.refused += count;
        gone = count;
    }
    feed_advance(feed, gone);
    return gone;
}

uint32_t outlet_pass_turn(struct outlet *outlet, uint64_t now)
{
    uint32_t moved = 0;
    for (uint32_t turn = 0; turn < outlet->feed_count; turn++)
        moved += pass_on(outlet, feed_in_turn(outlet, turn), now);
    if (moved)
        rotate_feeds(outlet);
    else
        reclaim_if_quiet(outlet, now);
    outlet->polled_at = now;
    return moved;
}
