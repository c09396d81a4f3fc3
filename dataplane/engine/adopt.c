/* Live changes: a new engine carries on where the old one stands. */
#include <string.h>

#include "dataplane/engine/linked/linked.h"
#include "dataplane/engine/state.h"

static double rest_in_new_units(const struct engine *engine, const struct engine *old, double rest)
{
    return rest / (double)old->shaper.divisor * (double)engine->shaper.divisor;
}

static void adopt_accounts(struct engine *engine, uint32_t heir, const struct engine *old,
                           uint32_t class)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const struct account account = lane_account(old, lane_of(class, colour));
        account_add(&engine->accounts[lane_of(heir, colour)], &account);
    }
    struct class_waits *waits = &engine->waits[heir];
    waits->whole_ns += old->waits[class].whole_ns;
    waits->rest += rest_in_new_units(engine, old, old->waits[class].rest);
    for (uint32_t bucket = 0; bucket < FINE_WAIT_BUCKETS; bucket++)
        waits->buckets[bucket] += old->waits[class].buckets[bucket];
}

static void adopt_wire(struct engine *engine, const struct engine *old, const uint8_t heirs[])
{
    engine->wire_free = old->wire_free;
    if (engine->rules.rate.milli != old->rules.rate.milli ||
        engine->rules.rate.unit != old->rules.rate.unit)
        engine->wire_free = (struct wire_time){old->wire_free.ns + (old->wire_free.rest != 0), 0};
    engine->idle_ns = old->idle_ns;
    engine->idle_rest = rest_in_new_units(engine, old, old->idle_rest);
    engine->paused = old->paused;
    engine->ready_count = old->ready_count;
    for (uint32_t i = 0; i < old->ready_count; i++) {
        const uint8_t mark = old->ready_marks[i];
        engine->ready[i] = old->ready[i];
        engine->ready_lengths[i] = old->ready_lengths[i];
        engine->ready_marks[i] = heir_lane(heirs, mark) | (mark & MARK_CONGESTED);
    }
}

void engine_adopt(struct engine *engine, struct engine *old, const uint8_t heirs[])
{
    for (uint32_t class = 0; class < old->rules.class_count; class ++)
        adopt_accounts(engine, heirs[class], old, class);
    adopt_wire(engine, old, heirs);
    engine->next_order = old->next_order;
    engine->waiting = old->waiting;
    engine->high_water = old->high_water;
    memcpy(engine->found, old->found, sizeof engine->found);
    memcpy(engine->found_steps, old->found_steps, sizeof engine->found_steps);
    adopt_packets(engine, old, heirs);
}
