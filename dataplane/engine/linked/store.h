/*
 * Linked places. Every waiting packet has a place from one pool, so memory is set by the buffer.
 *
 * A node has a queue for each class. The port itself is the first node: without a tree it holds
 * every packet, and with one only those of exempt classes. A queue is a list for each colour, or,
 * under CoDel, a round of flows that each have such lists. Flows and rounds come from pools too.
 *
 * Nothing is ever searched for. Bins give the fattest flow and the fattest subscriber, dividers
 * the child whose turn it is, and the wheel those whose cap lets them send again.
 */
#pragma once

#include "dataplane/engine/linked/codel.h"
#include "dataplane/engine/linked/divider.h"
#include "dataplane/engine/linked/linked.h"
#include "dataplane/engine/linked/wheel.h"
#include "dataplane/engine/state.h"

/* Bytes from the start of the store; 0 for nothing. */
typedef uint32_t offset;

/* The packet path is built twice, with a tree and without, from functions that are marked so. */
#define IN_LINE static inline __attribute__((always_inline))

struct place {
    struct link link;
    void *handle;
    uint64_t arrival, order;
    uint32_t length;
    uint8_t lane;
    uint16_t ecn; /* as a byte, it would be read together with the lane, and stall */
};

/* Each colour in arrival order. */
struct packets {
    struct link colours[COLOURS];
};

/* An empty flow is remembered, for its turn and its CoDel state, until its room is needed. */
struct flow {
    struct packets packets;
    struct link turn; /* in its round */
    uint64_t key;
    offset queue, same_hash;
    uint64_t bytes; /* on the wire */
    int64_t deficit;
    struct link fat, fat_with_excess; /* in its round's bins */
    struct codel codel;
    bool was_new; /* set only for a live change */
} __attribute__((aligned(CACHE_LINE)));

/*
 * The flows of a queue that has packets waiting (RFC 8290). Most rounds never have to evict,
 * so the bins are kept only from the first time that one does.
 */
struct round {
    struct link new_flows, old_flows;
    bool has_bins;
    struct bins fattest, fattest_with_excess;
};

struct queue {
    union {
        struct packets packets;
        offset round;
    };
    uint32_t counts[COLOURS];
    uint64_t bytes; /* frame bytes if that is the unit of its limit, else wire bytes */
};

/* Follows the queue of a class that has a cap, a weight or impatience. */
struct standing {
    ticks cap;
    uint64_t turn;  /* with a weight, its next time on its step's clock; else its counter */
    uint64_t clock; /* in the first class of a step: in bytes, each divided by its weight */
};

enum node_state { NODE_IDLE, NODE_READY, NODE_CAPPED };
enum { NO_MINIMUM = UINT8_MAX };

/* Its queues follow it. What a packet seldom needs is in the last cache line. */
struct node {
    struct claim spare; /* to a part of what the minima leave */
    offset parent;
    offset children; /* 0 in a leaf */
    ticks cap;
    struct pace max;

    struct link timer, fat;
    uint64_t timer_due, state_since, busy_since;
    uint64_t slowest_cost; /* of a byte at the lowest cap, from here up */
    uint32_t present;      /* the set of lanes with a packet waiting */
    uint8_t state, spare_span, assured_span;
    uint8_t held_turns; /* for so many more services it counts as held below its cap */
    struct subscriber_stats stats;

    struct claim assured; /* to its minimum */
    ticks floor;
    struct pace min;
};

struct children {
    struct divider assured, spare;
};

/* What follows from a class's rules. */
struct class_plan {
    uint32_t queue_at; /* bytes from a node */
    uint32_t thresholds[COLOURS];
    uint32_t peers; /* the committed lanes of the step that it shares by weight */
    bool has_flows, has_limit, is_exempt;
    bool is_charged;    /* its service moves a cap, a weight or somebody's counter */
    uint64_t flow_mask; /* 0 under `queue = codel`, where all packets are one flow */
    uint64_t least_target_ns, l4s_threshold_ns;
    uint64_t byte_share; /* a byte, divided by its weight */
    struct pace cap;
    uint64_t byte_cost, packet_cost; /* at the slower of its cap and the port's rate */
} __attribute__((aligned(CACHE_LINE)));

/* One class at one node. */
struct seat {
    struct node *node;
    const struct class_plan *plan;
    struct queue *queue;
    uint32_t class;
};

/* Things of one size: those given back are used first, while they are still in the cache. */
struct pool {
    offset first, unused, end, given_back;
};

enum { GONE_AT_ONCE = 128 };

struct store {
    struct pool places, flows, rounds;
    offset table; /* of chains of flows, by hash */
    uint32_t table_shift;
    offset hand;           /* goes round the flows, to find an empty one that can be forgotten */
    struct link in_no_bin; /* where a flow that has left one goes, to save a branch */

    offset port;
    uint32_t node_bytes;
    offset wheel;   /* 0 without a tree */
    offset on_wire; /* the node that was served last */
    struct bins fattest;
    struct link empty_leaves;
    uint32_t in_tree, in_tree_by_lane[MAX_LANES];

    uint32_t capped;     /* a set of lanes */
    bool is_strict;      /* no class goes out of its turn for its age or its impatience */
    bool looks_ahead;    /* the tree is too large for the cache */
    uint32_t depth;      /* of the tree */
    uint32_t full_frame; /* wire bytes */
    struct class_plan plans[MAX_CLASSES];

    uint32_t lost_count;
    void *lost[ENGINE_BURST];

    /* While a tree takes over from another; adopt.c has the steps. */
    struct engine *old;
    offset forebears;          /* for each node, the old one that it has yet to take over */
    offset successors;         /* for each node, its heir; the next engine fills these in */
    offset gone[GONE_AT_ONCE]; /* the first old leaves that have no heir */
    uint32_t gone_count, nodes_swept;
    uint8_t heirs[MAX_CLASSES];
};

static inline void *at(const struct store *store, offset where)
{
    return (char *)store + where;
}

static inline offset offset_of(const struct store *store, const void *thing)
{
    return (offset)((const char *)thing - (const char *)store);
}

static inline struct node *port_node(const struct store *store)
{
    return at(store, store->port);
}

static inline struct node *tree_node(const struct store *store, uint32_t index)
{
    return at(store, store->port + (index + 1) * store->node_bytes);
}

static inline struct seat seat_of(const struct store *store, const struct node *node,
                                  uint32_t class)
{
    const struct class_plan *plan = &store->plans[class];
    return (struct seat){(struct node *)node, plan,
                         (struct queue *)((uintptr_t)node + plan->queue_at), class};
}

static inline struct standing *node_standing(const struct store *store, const struct node *node,
                                             uint32_t class)
{
    return (struct standing *)(seat_of(store, node, class).queue + 1);
}

static inline uint64_t *step_clock(const struct store *store, const struct node *node,
                                   uint32_t class)
{
    return &node_standing(store, node, (uint32_t)__builtin_ctz(store->plans[class].peers) / COLOURS)
                ->clock;
}

/* How far a class with a weight is ahead of its step. */
static inline uint64_t class_lead(const struct store *store, const struct node *node,
                                  uint32_t class)
{
    const uint64_t clock = *step_clock(store, node, class);
    return max64(node_standing(store, node, class)->turn, clock) - clock;
}

static inline bool class_has_standing(const struct class_rules *rules)
{
    return rules->weight || rules->max_rate.unit || rules->impatience;
}

static inline void *pool_take(struct store *store, struct pool *pool, uint32_t size)
{
    if (SELDOM(!pool->given_back)) {
        pool->unused += size;
        return __builtin_memset(at(store, pool->unused - size), 0, size);
    }
    struct link *thing = at(store, pool->given_back);
    pool->given_back = (offset)thing->next;
    thing->next = 0;
    return thing;
}

/* The thing starts with a link that is in no list. */
static inline void pool_give(struct store *store, struct pool *pool, struct link *thing)
{
    thing->next = (int32_t)pool->given_back;
    pool->given_back = offset_of(store, thing);
}

/* Wire time at the lowest cap that applies to a node's class. */
static inline ticks slowest_time(struct seat seat, uint32_t packets, uint64_t bytes)
{
    const ticks by_bytes = (ticks)max64(seat.plan->byte_cost, seat.node->slowest_cost) * bytes;
    const ticks by_packets = (ticks)seat.plan->packet_cost * packets;
    return by_bytes > by_packets ? by_bytes : by_packets;
}

/* The committed lane of each class that has any of `lanes`. */
static inline uint32_t waiting_classes(uint32_t lanes)
{
    return (lanes | lanes >> 1) & UINT32_MAX / 3;
}

/* The lanes that have a packet and no cap in the way. Lowers `opens` to when another will. */
static inline uint32_t open_lanes(const struct store *store, const struct node *node, uint64_t now,
                                  uint64_t *opens)
{
    uint32_t lanes = node->present;
    FOR_EACH_BIT (lane, lanes & store->capped) {
        const uint32_t class = mark_class(lane);
        const uint64_t time =
            bucket_opens(node_standing(store, node, class)->cap, store->plans[class].cap);
        if (time > now) {
            lanes &= ~class_lanes(class);
            *opens = min64(*opens, time);
        }
    }
    return lanes;
}

static inline void flush_losses(const struct engine *engine, struct store *store)
{
    report_losses(engine, store->lost, store->lost_count);
    store->lost_count = 0;
}

static inline void lose(struct engine *engine, struct node *node, const struct place *packet,
                        enum drop_reason reason)
{
    struct store *store = engine->store;
    count_drop(&engine->accounts[packet->lane], reason, packet->length);
    node->stats.dropped++;
    node->stats.dropped_bytes += packet->length;
    store->lost[store->lost_count++] = packet->handle;
    if (store->lost_count == ENGINE_BURST)
        flush_losses(engine, store);
}

/* While a tree takes over: these move an old subscriber's packets ahead of their turn. */
void adopt_forebear(struct engine *engine, struct node *leaf);
uint32_t adopt_fattest(struct engine *engine, uint64_t fatter_than); /* returns how many */
