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

/* Anything but a leaf's number means the default one. */
static inline struct node *tree_leaf(const struct engine *engine, uint32_t index)
{
    if (index < engine->rules.node_count && !tree_node(engine->store, index)->children)
        return tree_node(engine->store, index);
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
    if ((before ^ queued) <= (before & queued))
        return; /* the highest bit is the same */
    bins_remove(&store->fattest, bin_of(before), &leaf->fat);
    if (queued)
        bins_add(&store->fattest, bin_of(queued), &leaf->fat);
}

/* After a node has gained or lost packets, or its timer has rung. The wheel must be at `now`. */
void tree_refresh(struct store *store, struct node *node, uint64_t now);

/* Turns the wheel to `now`, and looks at some of the nodes that it wakes: all, if none is ready. */
void tree_wake(struct store *store, uint64_t now);

/* The leaf whose turn it is, in a tree that is ready. tree_charge must follow. */
struct node *tree_next(struct store *store);
void tree_charge(struct store *store, struct node *leaf, uint32_t bytes, uint64_t now);
