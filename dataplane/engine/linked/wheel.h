/*
 * Timers at a cost that does not grow with their number. Level k is a ring of slots of 2^k ns,
 * and a timer goes to the level at which its wait is 16 to 32 slots. So it is never moved again,
 * and rings at most a sixteenth of its wait late, which the credit of a bucket makes good.
 */
#pragma once

#include "dataplane/engine/linked/list.h"

enum { WHEEL_LEVELS = 40, WHEEL_SLOTS = 64 };

struct wheel {
    uint64_t now;
    uint64_t earliest; /* no timer in a slot rings before this; UINT64_MAX with none */
    uint64_t used_levels, used_slots[WHEEL_LEVELS];
    struct link rung;
    struct link slots[WHEEL_LEVELS][WHEEL_SLOTS];
};

void wheel_turn(struct wheel *wheel, uint64_t now);

/* Moves the timers whose time has come to `rung`. */
static inline void wheel_advance(struct wheel *wheel, uint64_t now)
{
    if (now >= wheel->earliest)
        wheel_turn(wheel, now);
    wheel->now = now;
}

/* Sets a timer, running or not, for a time after `now`. One of over 4 hours rings early. */
static inline void wheel_set(struct wheel *wheel, struct link *timer, uint64_t due)
{
    const uint64_t longest = (UINT64_C(32) << (WHEEL_LEVELS - 1)) - 1;
    const uint64_t wait = due - wheel->now < longest ? due - wheel->now : longest;
    const uint32_t level = (63 ^ (uint32_t)__builtin_clzll(wait | 16)) - 4;
    const uint64_t slot = ((wheel->now + wait - 1) >> level) + 1;
    list_move(&wheel->slots[level][slot % WHEEL_SLOTS], timer);
    wheel->used_slots[level] |= UINT64_C(1) << slot % WHEEL_SLOTS;
    wheel->used_levels |= UINT64_C(1) << level;
    wheel->earliest = slot << level < wheel->earliest ? slot << level : wheel->earliest;
}
