#include <string.h>

#include "dataplane/engine/state.h"

uint64_t account_drops(const struct account *account)
{
    uint64_t drops = 0;
    for (uint32_t reason = 0; reason < DROPS; reason++)
        drops += account->dropped[reason];
    return drops;
}

uint64_t class_waits(const struct class_stats *class)
{
    uint64_t count = 0;
    for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
        count += class->waits[bucket];
    return count;
}

uint32_t engine_occupancy(const struct engine *engine, uint64_t now)
{
    return occupancy_at(engine, now);
}

uint32_t engine_waiting(const struct engine *engine, uint32_t lane)
{
    return lane_length(&engine->lanes[lane]);
}

static struct account lane_account(const struct engine *engine, uint32_t index)
{
    const struct lane *lane = &engine->lanes[index], *red = &engine->lanes[index | MARK_RED];
    return (struct account){
        .offered = lane->offered + red->offered,
        .offered_bytes = lane->offered_bytes + red->offered_bytes,
        .sent = lane->sent,
        .queued = lane_length(lane),
        .dropped = {[DROP_METER] = red->over_limit,
                    [DROP_THRESHOLD] = lane->over_limit,
                    [DROP_FULL] = lane->full,
                    [DROP_PUSHED_OUT] = engine->pushed_out[index]},
    };
}

void engine_snapshot(const struct engine *engine, uint64_t now, struct engine_stats *stats)
{
    memset(stats, 0, sizeof *stats);
    stats->occupancy = occupancy_at(engine, now);
    stats->high_water = engine->high_water;
    memcpy(stats->found, engine->found, sizeof stats->found);
    uint64_t runs = 0;
    for (uint32_t occupancy = 0; occupancy < EXACT_OCCUPANCIES; occupancy++) {
        runs += engine->found_steps[occupancy];
        stats->found[occupancy] += runs;
    }
    for (uint32_t class = 0; class < engine->rules.class_count; class ++) {
        struct class_stats *out = &stats->classes[class];
        const struct class_waits *waits = &engine->waits[class];
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            out->colours[colour] = lane_account(engine, lane_of(class, colour));
        out->wait_ns = (double)waits->whole_ns + waits->rest / (double)engine->shaper.divisor;
        memcpy(out->waits, waits->buckets, sizeof out->waits);
    }
    for (uint32_t i = 0; i < engine->ready_count; i++) {
        const uint8_t lane = engine->ready_lanes[i];
        struct account *account = &stats->classes[mark_class(lane)].colours[mark_colour(lane)];
        account->sent--;
        account->queued++;
    }
}
