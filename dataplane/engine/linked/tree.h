/*
 * The subscriber tree. A node that has a packet to send and credit under its cap is ready, and
 * claims a part of its parent's spare rate. While it also has credit under its minimum, it has a
 * second claim, and those go first. A node that lacks credit sets its timer.
 */
#pragma once

#include "dataplane/engine/linked/store.h"

static inline struct wheel *store_wheel(const struct store *store)
{
    return at(store, store->wheel);
}

static inline struct children *siblings(const struct store *store, const struct node *node)
{
    return at(store, ((const struct node *)at(store, node->parent))->children);
}

static inline bool tree_is_ready(const struct store *store)
{
    return store->wheel &&
           ((const struct children *)at(store, port_node(store)->children))->spare.claims;
}

static inline struct node *default_leaf(const struct engine *engine)
{
    return tree_node(engine->store, engine->rules.default_node);
}

/* Whether the leaf has been ready, yet not served, for so long that it is losing credit. */
static inline bool loses_credit(const struct node *leaf, uint64_t now)
{
    return leaf->state == NODE_READY && now > ticks_ns(leaf->cap) &&
           now - leaf->state_since > leaf->max.credit_ns;
}

/* Adds the time since the last call to that for which a leaf with packets has been busy. */
static inline void count_busy_time(const struct node *leaf, struct subscriber_stats *stats,
                                   uint64_t now)
{
    stats->busy_ns += now - leaf->busy_since;
    stats->held_ns += leaf->held_turns || loses_credit(leaf, now) ? now - leaf->busy_since : 0;
}

/* A node's counts, with the stretch of time that is still open. */
static inline struct subscriber_stats node_stats_at(const struct node *node, uint64_t now)
{
    struct subscriber_stats stats = node->stats;
    if (stats.queued)
        count_busy_time(node, &stats, now);
    if (node->state == NODE_CAPPED)
        stats.capped_ns += now - node->state_since;
    return stats;
}

/* Sets how many packets a leaf holds. */
static inline void leaf_resize(struct store *store, struct node *leaf, uint64_t queued)
{
    const uint64_t before = leaf->stats.queued;
    leaf->stats.queued = queued;
    store->in_tree += (uint32_t)(queued - before);
    if ((before ^ queued) > (before & queued)) /* the highest bit has moved */
        list_move(queued ? bin_for(&store->fattest, queued) : &store->empty_leaves, &leaf->fat);
}

/* Takes a packet that has left its queue off the totals. */
IN_LINE void count_gone(struct engine *engine, struct node *node, uint32_t lane, bool in_tree)
{
    engine->waiting--;
    if (in_tree) {
        engine->store->in_tree_by_lane[lane]--;
        leaf_resize(engine->store, node, node->stats.queued - 1);
    }
}

/* The tree must hold a packet. */
static inline struct node *fattest_leaf(struct store *store)
{
    return OWNER_OF(bins_largest(&store->fattest), struct node, fat);
}

/* After a node has gained or lost packets, or its timer has rung. The wheel must be at `now`. */
void tree_refresh(struct store *store, struct node *node, uint64_t now);

/* Looks at some of the nodes whose timers have rung: at all of them, until one is ready. */
void tree_wake_rung(struct store *store, uint64_t now);

static inline void tree_wake(struct store *store, uint64_t now)
{
    wheel_advance(store_wheel(store), now);
    if (!link_is_alone(&store_wheel(store)->rung))
        tree_wake_rung(store, now);
}

/* The leaf whose turn it is, in a tree that is ready. tree_charge must follow. */
struct node *tree_next(struct store *store);
void tree_charge(struct store *store, struct node *leaf, uint32_t bytes, uint64_t now);
