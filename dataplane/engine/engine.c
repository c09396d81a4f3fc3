/* Building an engine from its rules, and taking it down. */
#include <stdlib.h>
#include <string.h>

#include "dataplane/engine/state.h"

enum {
    CACHE_LINE = 64,
    PAGE = 4096,
    /* Rings of a power-of-two size would all start in the same cache sets. */
    STAGGER_SLOTS = 22,
};

static void rank_lanes(struct engine *engine)
{
    const struct engine_rules *rules = &engine->rules;
    const uint32_t lanes = rules->class_count * COLOURS;
    for (uint32_t lane = 0; lane < lanes; lane++) {
        uint32_t position = 0;
        for (uint32_t other = 0; other < lanes; other++) {
            const uint64_t ours = lane_cheapness(rules, lane),
                           theirs = lane_cheapness(rules, other);
            engine->worth_more[lane] |= (uint32_t)(theirs < ours) << other;
            engine->worth_same[lane] |= (uint32_t)(theirs == ours && other != lane) << other;
            position += theirs > ours || (theirs == ours && other > lane);
        }
        engine->cheapest_first[position] = (uint8_t)lane;
        for (uint32_t byte = 0; byte < 256; byte++)
            engine->ranks_by_byte[lane / 8][byte] |= (byte >> lane % 8 & 1) << position;
    }
}

static void apply_class_rules(struct engine *engine, uint32_t class)
{
    const struct class_rules *rules = &engine->rules.classes[class];
    struct lane *lanes = &engine->lanes[lane_of(class, COMMITTED)];
    lanes[COMMITTED].limit = UINT32_MAX;
    lanes[COMMITTED].reserve = rules->reserve;
    lanes[EXCESS].limit = rules->threshold == NO_THRESHOLD ? UINT32_MAX : rules->threshold + 1;
    engine->open_below = min32(engine->open_below, lanes[EXCESS].limit);
    engine->reserved |= (uint32_t)(rules->reserve > 0) << lane_of(class, COMMITTED);
    if (engine->rules.scheduler == SCHEDULER_IMPATIENCE && rules->impatience)
        engine->impatient |= 1U << class;
}

struct engine *engine_create(const struct engine_rules *rules, uint32_t inherited)
{
    uint32_t ring_slots = 2;
    while (ring_slots <= max32(rules->buffer, inherited))
        ring_slots *= 2;
    const uint32_t lanes = rules->class_count * COLOURS;
    const size_t stride = (size_t)ring_slots + STAGGER_SLOTS;
    /* calloc leaves pages untouched, so a large buffer costs a simulation only what it uses. */
    const size_t bytes =
        CACHE_LINE + sizeof(struct engine) + (lanes * stride + 1) * sizeof(struct slot);
    char *memory = calloc(bytes, 1);
    if (!memory)
        return NULL;

    struct engine *engine = (struct engine *)(memory + (-(uintptr_t)memory % CACHE_LINE));
    engine->memory = memory;
    engine->memory_bytes = bytes;
    engine->rules = *rules;
    engine->open_below = rules->buffer;
    engine->ring_mask = ring_slots - 1;
    struct slot *slots = (struct slot *)(engine + 1);
    /* Lanes that admit nothing share the one slot at the end. */
    for (uint32_t mark = 0; mark < MARKS; mark++)
        engine->lanes[mark].slots = slots + min32(mark, lanes) * stride;
    for (uint32_t class = 0; class < rules->class_count; class ++)
        apply_class_rules(engine, class);
    rank_lanes(engine);
    shaper_init(&engine->shaper, rules);
    return engine;
}

void engine_destroy(struct engine *engine)
{
    if (engine)
        free(engine->memory);
}

void engine_prefault(struct engine *engine)
{
    volatile char *memory = engine->memory;
    for (size_t at = 0; at < engine->memory_bytes; at += PAGE)
        memory[at] = memory[at];
    memory[engine->memory_bytes - 1] = 0;
}

void engine_release_all(struct engine *engine, void (*release)(void *handle))
{
    for (uint32_t i = 0; i < engine->ready_count; i++)
        release(engine->ready[i]);
    FOR_EACH_BIT (index, engine->present) {
        const struct lane *lane = &engine->lanes[index];
        for (uint32_t position = lane->head; position != lane->tail; position++)
            release(lane_slot(engine, lane, position)->handle);
    }
}
