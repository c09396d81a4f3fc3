/* Laying the rings out, and moving packets into and out of them off the usual path. */
#include <string.h>

#include "dataplane/engine/state.h"

/* Rings of a power-of-two size would all start in the same cache sets. */
enum { STAGGER_SLOTS = 22 };

static uint32_t ring_slots(uint32_t places)
{
    return 2U << (31 ^ __builtin_clz(places | 1));
}

size_t rings_bytes(const struct engine_rules *rules, uint32_t places)
{
    const size_t stride = ring_slots(places) + STAGGER_SLOTS;
    return (rules->class_count * COLOURS * stride + 1) * sizeof(struct slot);
}

void rings_init(struct rings *rings, const struct engine_rules *rules, uint32_t places,
                void *memory)
{
    const size_t stride = ring_slots(places) + STAGGER_SLOTS;
    rings->mask = ring_slots(places) - 1;
    rings->open_below = rules->buffer;
    /* Lanes that admit nothing share the one slot at the end. */
    for (uint32_t mark = 0; mark < MARKS; mark++)
        rings->lanes[mark].slots =
            (struct slot *)memory + min32(mark, rules->class_count * COLOURS) * stride;
    for (uint32_t class = 0; class < rules->class_count; class ++) {
        const uint32_t threshold = rules->classes[class].threshold;
        struct lane *lanes = &rings->lanes[lane_of(class, COMMITTED)];
        lanes[COMMITTED].limit = UINT32_MAX;
        lanes[COMMITTED].reserve = rules->classes[class].reserve;
        lanes[EXCESS].limit = threshold == NO_THRESHOLD ? UINT32_MAX : threshold + 1;
        rings->peers[class] = weighted_neighbours(rules, class);
        rings->byte_shares[class] = weighted_byte(&rules->classes[class]);
        rings->paces[class] = class_pace(rules->classes[class].max_rate);
        rings->capped |= rules->classes[class].max_rate.unit ? class_lanes(class) : 0;
        rings->limited |= rules->classes[class].limit.unit ? class_lanes(class) : 0;
        rings->open_below = min32(rings->open_below, lanes[EXCESS].limit);
    }
}

void rings_copy(struct rings *to, const struct rings *from)
{
    FOR_EACH_BIT (index, to->present | from->present) {
        const struct lane *source = &from->lanes[index];
        struct lane *lane = &to->lanes[index];
        lane->head = 0;
        lane->tail = lane_length(source);
        for (uint32_t i = 0; i < lane->tail; i++)
            lane->slots[i] = *lane_slot(from, source, source->head + i);
    }
    to->present = from->present;
    memcpy(to->counters, from->counters, sizeof to->counters);
    memcpy(to->leads, from->leads, sizeof to->leads);
    if (from->capped)
        memcpy(to->caps, from->caps, sizeof to->caps);
}

bool rings_take_oldest(struct rings *rings, struct heirloom *packet)
{
    if (!rings->present)
        return false;
    const uint32_t index = oldest_lane(rings);
    struct lane *lane = &rings->lanes[index];
    *packet = (struct heirloom){*lane_slot(rings, lane, lane->head++), (uint8_t)index};
    rings->present &= ~((uint32_t)(lane->head == lane->tail) << index);
    return true;
}

void rings_append(struct rings *rings, const struct heirloom *packet)
{
    struct lane *lane = &rings->lanes[packet->lane];
    *lane_slot(rings, lane, lane->tail++) = packet->slot;
    rings->present |= 1U << packet->lane;
}
