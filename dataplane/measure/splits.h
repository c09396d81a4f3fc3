/* A table of how often windows of time split their packets between their halves in each way. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "dataplane/engine/mark.h"

enum {
    SCALES = 32,
    LEVELS = 128,  /* of packets in a window: exact below 16, then four to each doubling */
    CONTRASTS = 4, /* between a neighbour and the window, from much lighter to much heavier */
    CONTEXTS = CONTRASTS * (CONTRASTS + 1), /* two neighbours in either order, odd or even */
    SHARES = 20,                            /* bins for the lighter half's share */
    SPLITS = 2 * SHARES,                    /* the lighter half comes first below SHARES */
    MAX_SPLIT_ROWS = 7424,
    SPLIT_SLOTS = 16384,
    ANY_LEADER = MAX_CLASSES,
    CLASS_ALONE,
    LANE_ALONE = CLASS_ALONE + MAX_CLASSES,
    LEADERS = LANE_ALONE + MAX_LANES,
    ANY_CONTEXT = CONTEXTS,
    CROWDED_ROWS = MAX_SPLIT_ROWS / 16 * 13, /* from here on, no class alone gets a new row */
};

/*
 * Where a window's packets are taken together, its leader is the class that has most of them. The
 * packets of one class taken alone have the leader CLASS_ALONE + class, and those of one of its
 * colours LANE_ALONE + lane.
 */
struct split_key {
    uint8_t scale, level, leader, context;
};

struct split_row {
    struct split_key key;
    uint32_t counts[SPLITS];
};

/* Empty when zeroed up to `rows`. */
struct split_table {
    uint16_t slots[SPLIT_SLOTS]; /* a hash table of indexes into `rows`, plus 1 */
    uint32_t row_count;
    struct split_row rows[MAX_SPLIT_ROWS];
};

/*
 * A window as the table sees it. For an even index, `before` and `after` are the packets in its
 * neighbours. For an odd one they are twice the packets in the halves that touch it.
 */
struct split_window {
    uint64_t index, before, packets, after;
    uint32_t scale, leader;
};

/* The heavier neighbour counts as the later one; if it is not, the halves are `mirrored` too. */
struct split_key split_key(const struct split_window *window, bool *mirrored);

/* A table that is filling up stops telling leaders apart, and then contexts. */
void split_count(struct split_table *table, const struct split_window *window, uint64_t first_half);

uint32_t split_of(uint64_t first_half, uint64_t packets);

/* The first half's share of the packets. */
double split_share(uint32_t split);

/* NULL if there is no such row, or for split_make, no room for it. */
const struct split_row *split_find(const struct split_table *table, struct split_key key);
struct split_row *split_make(struct split_table *table, struct split_key key);
