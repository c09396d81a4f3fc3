/* What an engine is told to do (docs/queue.md has the rules). Plain data. */
#pragma once

#include <stdbool.h>

#include "dataplane/engine/mark.h"

enum { MAX_BUFFER = 1 << 20, MAX_WEIGHT = 1000000, MAX_TREE_NODES = 1 << 20 };
enum { WEIGHT_BITS = 29 };
#define LONGEST_CLOCK (UINT64_C(1) << 48) /* a step's is turned back long before it could wrap */
#define NO_THRESHOLD UINT32_MAX
#define NO_NODE UINT32_MAX

enum pushout { PUSHOUT_OFF, PUSHOUT_OLDEST, PUSHOUT_NEWEST };
enum scheduler { SCHEDULER_FIFO, SCHEDULER_STRICT, SCHEDULER_IMPATIENCE };
enum queue_kind { QUEUE_FIFO, QUEUE_CODEL, QUEUE_FQ_CODEL };
enum rate_unit { RATE_NONE, RATE_BITS, RATE_PACKETS };
enum limit_unit { LIMIT_NONE, LIMIT_PACKETS, LIMIT_BYTES, LIMIT_NS };

struct rate {
    uint64_t milli; /* thousandths of a bit, or of a packet, a second */
    enum rate_unit unit;
};

/* Bytes are frame bytes. A time is wire time at the lowest cap that applies. */
struct limit {
    uint64_t value;
    enum limit_unit unit;
};

struct class_rules {
    uint32_t threshold;  /* or NO_THRESHOLD */
    uint32_t impatience; /* 0 for none */
    uint32_t reserve;
    uint32_t loss_rank; /* lower is better kept; classes of one rank are worth the same */

    /* Zero leaves each of these out. */
    uint32_t weight;
    struct rate max_rate;
    struct limit limit;
    enum queue_kind queue;
    uint64_t target_ns, interval_ns; /* 0: the defaults, which follow the lowest cap */
    uint64_t l4s_threshold_ns;
    bool ecn;    /* CoDel marks what it can */
    bool exempt; /* from the tree */
};

/* A subscriber, or a node above some. Only a leaf holds packets. Rates are on the wire. */
struct tree_node {
    uint32_t parent;  /* an earlier node, or NO_NODE for the port */
    uint64_t min_bps; /* already scaled down to fit */
    uint64_t max_bps; /* 0: its parent's */
};

struct engine_rules {
    struct rate rate;    /* RATE_NONE: a packet takes no time on the wire */
    uint32_t min_length; /* wire bytes are max(length, min_length) + overhead */
    int32_t overhead;    /* above -min_length */
    uint32_t full_frame; /* the length of a frame that fills the MTU; 0 for 1514 */
    uint32_t buffer;
    enum pushout pushout;
    enum scheduler scheduler;
    uint32_t class_count;
    struct class_rules classes[MAX_CLASSES];

    /* The tree that is shaped, if any. Only engine_create reads `nodes`. */
    uint32_t node_count;
    uint32_t default_node; /* the leaf for packets that name no other */
    const struct tree_node *nodes;
};

/* The order of pushout: a lane with a greater value is worth less. */
static inline uint64_t lane_cheapness(const struct engine_rules *rules, uint8_t lane)
{
    return (uint64_t)mark_colour(lane) << 32 | rules->classes[mark_class(lane)].loss_rank;
}

/* The committed lanes of the step that a class shares by weight; none without a weight. */
static inline uint32_t weighted_neighbours(const struct engine_rules *rules, uint32_t class)
{
    uint32_t first = class, peers = 0;
    while (first > 0 && rules->classes[first - 1].weight)
        first--;
    for (; first < rules->class_count && rules->classes[first].weight; first++)
        peers |= 1U << lane_of(first, COMMITTED);
    return rules->classes[class].weight ? peers : 0;
}

/* A byte, divided by the class's weight, in the units of its step's clock. */
static inline uint64_t weighted_byte(const struct class_rules *class)
{
    return class->weight ? (UINT64_C(1) << WEIGHT_BITS) / class->weight : 0;
}

/* Whether flows, subscribers or ECN bits make any difference. */
bool rules_need_ids(const struct engine_rules *rules);

/* The rules that the faster of the two stores can keep; docs/performance.md lists the others. */
bool rules_fit_rings(const struct engine_rules *rules);

/* No tree, weight, cap, limit, CoDel or L4S: the rules for which the chains and bounds hold. */
bool rules_are_plain(const struct engine_rules *rules);
