#include "dataplane/engine/linked/wheel.h"

#include "dataplane/base/util.h"

/* A timer of under half a millisecond goes ahead of the thousands that a long slot may hold. */
enum { URGENT_LEVELS = 15 };

/* Returns when the level's next timer rings. */
static uint64_t turn_level(struct wheel *wheel, uint32_t level, uint64_t now)
{
    const uint64_t first = wheel->now >> level;
    const uint32_t shift = first % WHEEL_SLOTS;
    for (uint64_t used; (used = wheel->used_slots[level]);) {
        const uint64_t ahead = used >> shift | used << (-shift % WHEEL_SLOTS);
        const uint64_t slot = first + (uint32_t)__builtin_ctzll(ahead);
        if (slot << level > now)
            return slot << level;
        list_splice(level < URGENT_LEVELS ? link_next(&wheel->rung) : &wheel->rung,
                    &wheel->slots[level][slot % WHEEL_SLOTS]);
        wheel->used_slots[level] &= ~(UINT64_C(1) << slot % WHEEL_SLOTS);
    }
    wheel->used_levels &= ~(UINT64_C(1) << level);
    return UINT64_MAX;
}

void wheel_turn(struct wheel *wheel, uint64_t now)
{
    wheel->earliest = UINT64_MAX;
    for (uint64_t levels = wheel->used_levels; levels; levels &= levels - 1)
        wheel->earliest =
            min64(wheel->earliest, turn_level(wheel, (uint32_t)__builtin_ctzll(levels), now));
}
