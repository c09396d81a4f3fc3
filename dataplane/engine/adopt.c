/* Live changes: a new engine carries on where the old one stands. */
#include <string.h>

#include "dataplane/engine/state.h"

/* Merges from the back, so that packets the lane already has move at most once. */
static void merge_packets(struct engine *engine, struct lane *lane, const struct engine *old,
                          const struct lane *from)
{
    uint32_t ours = lane->tail, theirs = from->tail;
    lane->tail += lane_length(from);
    for (uint32_t to = lane->tail; theirs != from->head;) {
        const struct slot *newest = lane_slot(old, from, theirs - 1);
        if (ours != lane->head && lane_slot(engine, lane, ours - 1)->order > newest->order)
            newest = lane_slot(engine, lane, --ours);
        else
            theirs--;
        *lane_slot(engine, lane, --to) = *newest;
    }
}

static void add_counts(struct lane *lane, const struct lane *from)
{
    lane->offered += from->offered;
    lane->offered_bytes += from->offered_bytes;
    lane->sent += from->sent;
    lane->over_limit += from->over_limit;
    lane->full += from->full;
}

static void adopt_class(struct engine *engine, uint32_t heir, const struct engine *old,
                        uint32_t class)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const uint32_t to = lane_of(heir, colour), from = lane_of(class, colour);
        merge_packets(engine, &engine->lanes[to], old, &old->lanes[from]);
        add_counts(&engine->lanes[to], &old->lanes[from]);
        add_counts(&engine->lanes[to | MARK_RED], &old->lanes[from | MARK_RED]);
        engine->pushed_out[to] += old->pushed_out[from];
        engine->present |= (old->present >> from & 1) << to;
    }

    struct class_waits *waits = &engine->waits[heir];
    waits->whole_ns += old->waits[class].whole_ns;
    waits->rest +=
        old->waits[class].rest / (double)old->shaper.divisor * (double)engine->shaper.divisor;
    for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
        waits->buckets[bucket] += old->waits[class].buckets[bucket];

    /* A counter means something only against the impatience under which it rose. */
    if (engine->impatient >> heir & 1 &&
        engine->rules.classes[heir].impatience == old->rules.classes[class].impatience &&
        old->counters[class] > engine->counters[heir])
        engine->counters[heir] = old->counters[class];
}

void engine_adopt(struct engine *engine, const struct engine *old, const uint8_t heirs[])
{
    for (uint32_t class = 0; class < old->rules.class_count; class ++)
        adopt_class(engine, heirs[class], old, class);

    engine->wire_free = old->wire_free;
    if (engine->rules.rate.milli != old->rules.rate.milli ||
        engine->rules.rate.unit != old->rules.rate.unit)
        engine->wire_free = (struct wire_time){old->wire_free.ns + (old->wire_free.rest != 0), 0};
    engine->next_order = old->next_order;
    engine->waiting = old->waiting;
    engine->high_water = old->high_water;
    memcpy(engine->found, old->found, sizeof engine->found);
    memcpy(engine->found_steps, old->found_steps, sizeof engine->found_steps);

    engine->paused = old->paused;
    engine->ready_count = old->ready_count;
    for (uint32_t i = 0; i < old->ready_count; i++) {
        const uint8_t lane = old->ready_lanes[i];
        engine->ready[i] = old->ready[i];
        engine->ready_lanes[i] = lane_of(heirs[mark_class(lane)], mark_colour(lane));
    }
}
