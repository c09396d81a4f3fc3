/* The queue rules, written as plainly as possible: one list, searched for every decision. */
#pragma once

#include "dataplane/engine/engine.h"

enum { REFERENCE_CAPACITY = 1024 };

struct reference_packet {
    uintptr_t id;
    uint64_t arrival;
    uint32_t length, class, colour;
};

struct reference_queue {
    struct engine_rules rules;
    unsigned __int128 wire_free; /* in ns times the rate's `milli` */
    uint32_t waiting;
    struct reference_packet packets[REFERENCE_CAPACITY]; /* in arrival order */
    uint64_t counters[MAX_CLASSES];
    struct engine_stats stats;
};

/* The id of the packet that is lost, or 0. */
uintptr_t reference_offer(struct reference_queue *queue, uint64_t now, uintptr_t id,
                          uint32_t length, uint8_t mark);

/* The id of the packet whose service starts next, if that is before `before`; else 0. */
uintptr_t reference_serve(struct reference_queue *queue, uint64_t before);

void reference_change(struct reference_queue *queue, const struct engine_rules *rules,
                      const uint8_t heirs[]);
uint32_t reference_occupancy(const struct reference_queue *queue, uint64_t now);
