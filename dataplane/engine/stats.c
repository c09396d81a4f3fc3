#include <string.h>

#include "dataplane/engine/linked/linked.h"
#include "dataplane/engine/state.h"

uint64_t account_drops(const struct account *account)
{
    uint64_t drops = 0;
    for (uint32_t reason = 0; reason < DROPS; reason++)
        drops += account->dropped[reason];
    return drops;
}

void account_add(struct account *sum, const struct account *part)
{
    sum->offered += part->offered;
    sum->offered_bytes += part->offered_bytes;
    sum->sent += part->sent;
    sum->sent_bytes += part->sent_bytes;
    sum->marked += part->marked;
    sum->queued += part->queued;
    sum->dropped_bytes += part->dropped_bytes;
    for (uint32_t reason = 0; reason < DROPS; reason++)
        sum->dropped[reason] += part->dropped[reason];
}

uint64_t class_waits(const struct class_stats *class)
{
    uint64_t count = 0;
    for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
        count += class->waits[bucket];
    return count;
}

double wait_quantile_ns(const uint64_t fine_waits[FINE_WAIT_BUCKETS], double share)
{
    uint64_t total = 0, seen = 0;
    for (uint32_t bucket = 0; bucket < FINE_WAIT_BUCKETS; bucket++)
        total += fine_waits[bucket];
    for (uint32_t bucket = 0; total && bucket < FINE_WAIT_BUCKETS; bucket++) {
        seen += fine_waits[bucket];
        /* The middle of the bucket; the last one's end wraps to 0, and its width is still right. */
        const uint64_t width = fine_wait_floor(bucket + 1) - fine_wait_floor(bucket);
        if (seen && (double)seen >= share * (double)total)
            return (double)fine_wait_floor(bucket) + (double)(width - 1) / 2;
    }
    return 0;
}

uint32_t engine_occupancy(const struct engine *engine, uint64_t now)
{
    return occupancy_at(engine, now);
}

uint32_t engine_waiting(const struct engine *engine, uint32_t lane)
{
    return engine->store ? linked_waiting(engine, lane) : lane_length(&engine->rings.lanes[lane]);
}

struct account lane_account(const struct engine *engine, uint32_t index)
{
    const struct lane *lane = &engine->rings.lanes[index], *red = lane + MARK_RED;
    struct account account = {
        .offered = lane->offered + red->offered,
        .offered_bytes = lane->offered_bytes + red->offered_bytes,
        .sent_bytes = engine->rings.sent_bytes[index],
        .dropped_bytes = lane->refused_bytes + red->refused_bytes,
        .dropped = {[DROP_METER] = red->over_limit,
                    [DROP_THRESHOLD] = lane->over_limit,
                    [DROP_FULL] = lane->full},
    };
    account_add(&account, &engine->accounts[index]);
    return account;
}

static void snapshot_class(const struct engine *engine, uint32_t class, struct class_stats *out)
{
    const struct class_waits *waits = &engine->waits[class];
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        out->colours[colour] = lane_account(engine, lane_of(class, colour));
        out->colours[colour].queued = engine_waiting(engine, lane_of(class, colour));
    }
    out->wait_ns = (double)waits->whole_ns + waits->rest / (double)engine->shaper.divisor;
    memcpy(out->fine_waits, waits->buckets, sizeof out->fine_waits);
    for (uint32_t wait = 0; wait < 16; wait++)
        out->waits[31 ^ __builtin_clz(2 * wait + 1)] += waits->buckets[wait];
    for (uint32_t bucket = 16; bucket < FINE_WAIT_BUCKETS; bucket++)
        out->waits[bucket / 16 + 4] += waits->buckets[bucket];
}

void engine_snapshot(const struct engine *engine, uint64_t now, struct engine_stats *stats)
{
    memset(stats, 0, sizeof *stats);
    stats->occupancy = occupancy_at(engine, now);
    stats->high_water = engine->high_water;
    stats->wire_ns = max64(min64(now, engine->wire_free.ns), engine->idle_ns) - engine->idle_ns +
                     (uint64_t)(engine->idle_rest / (double)engine->shaper.divisor);
    memcpy(stats->found, engine->found, sizeof stats->found);
    uint64_t runs = 0;
    for (uint32_t occupancy = 0; occupancy < EXACT_OCCUPANCIES; occupancy++) {
        runs += engine->found_steps[occupancy];
        stats->found[occupancy] += runs;
    }
    for (uint32_t class = 0; class < engine->rules.class_count; class ++)
        snapshot_class(engine, class, &stats->classes[class]);
    for (uint32_t i = 0; i < engine->ready_count; i++) {
        const uint8_t mark = engine->ready_marks[i];
        struct account *account = &stats->classes[mark_class(mark)].colours[mark_colour(mark)];
        count_unsent(account, mark, engine->ready_lengths[i]);
        account->queued++;
    }
}
