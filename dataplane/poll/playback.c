#include "dataplane/poll/playback.h"

#include "dataplane/poll/arrivals.h"
#include "dataplane/poll/transmit.h"

/* Arrivals that fall closer together than this are offered as a group. */
enum { SPREAD_STEP_NS = 10000 };

/* Takes all that piled up during a stall. Returns how many packets the sources now hold. */
static uint32_t take_backlog(struct tx_port *tx)
{
    uint32_t total = 0;
    for (uint32_t i = 0; i < tx->source_count; i++) {
        struct rx_source *source = &tx->sources[i];
        while (source->end + LONG_BURST <= source->capacity &&
               source_take(tx, source, tx->qdisc->classifier, LONG_BURST))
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

uint32_t play_back(struct tx_port *tx, uint64_t *now)
{
    const uint32_t backlog = take_backlog(tx);
    *now = RTE_MAX(tsc_clock_ns(&tx->clock), *now);
    const uint64_t gap = *now - tx->polled_at;
    const uint64_t largest_group = RTE_MIN(tx->qdisc->rules.buffer / 8, (uint32_t)ENGINE_BURST);
    const uint64_t in_one_step = (uint64_t)backlog * SPREAD_STEP_NS / gap;
    const uint32_t group = RTE_MAX(RTE_MIN(in_one_step, largest_group), UINT64_C(1));

    spill_open(&tx->spill, *now, gap);
    tx->playing_back = true;
    uint32_t moved = backlog;
    uint64_t time = tx->polled_at;
    for (struct rx_source *source; (source = earliest_source(tx, gap));) {
        const uint32_t count = RTE_MIN(group, source->end - source->first);
        time = RTE_MAX(time, tx->polled_at + spread_offset(source, count, gap));
        moved += serve(tx, time);
        offer(tx, source, count, time);
        measure(tx, source, count, time);
    }
    moved += serve(tx, *now);
    tx->playing_back = false;
    return moved;
}
