#include "dataplane/engine/linked/tree.h"

#include "dataplane/engine/linked/fetch.h"

/* Service comes in turns, so a leaf that is a little below its cap loses credit only at times. */
enum { HELD_TURNS = 32 };

static inline void set_state(struct store *store, struct node *node, enum node_state state,
                             uint64_t now)
{
    if (node->state == NODE_READY)
        divider_leave(&siblings(store, node)->spare, &node->spare);
    if (node->state == NODE_CAPPED)
        node->stats.capped_ns += now - node->state_since;
    if (state == NODE_READY)
        divider_join(&siblings(store, node)->spare, &node->spare, node->spare_span);
    node->state = (uint8_t)state;
    node->state_since = now;
    node->held_turns = 0;
}

/* Returns when a ready node will next have credit under its minimum, if it has none now. */
static inline uint64_t settle_minimum(struct store *store, struct node *node, uint64_t now)
{
    const uint64_t opens =
        node->state == NODE_READY ? bucket_opens(node->floor, node->min) : UINT64_MAX;
    const bool is_assured = !link_is_alone(&node->assured.link);
    if (opens <= now && !is_assured)
        divider_join(&siblings(store, node)->assured, &node->assured, node->assured_span);
    else if (opens > now && is_assured)
        divider_leave(&siblings(store, node)->assured, &node->assured);
    return opens > now ? opens : UINT64_MAX;
}

/* Brings a node's claims and timer up to date. Returns whether it is newly ready or unready. */
IN_LINE bool settle(struct store *store, struct node *node, uint64_t now)
{
    uint64_t due = UINT64_MAX;
    enum node_state state = NODE_IDLE;
    if (node->children ? ((const struct children *)at(store, node->children))->spare.claims
                       : open_lanes(store, node, now, &due)) {
        const uint64_t opens = bucket_opens(node->cap, node->max);
        state = opens <= now ? NODE_READY : NODE_CAPPED;
        due = opens <= now ? UINT64_MAX : opens;
    }
    const bool changed = (state == NODE_READY) != (node->state == NODE_READY);
    if (state != node->state)
        set_state(store, node, state, now);
    if (node->assured_span != NO_MINIMUM)
        due = min64(due, settle_minimum(store, node, now));
    if (due != UINT64_MAX && (link_is_alone(&node->timer) || due < node->timer_due)) {
        node->timer_due = due;
        wheel_set(store_wheel(store), &node->timer, due);
    }
    return changed;
}

void tree_refresh(struct store *store, struct node *node, uint64_t now)
{
    while (node->parent && settle(store, node, now))
        node = at(store, node->parent);
}

void tree_wake_rung(struct store *store, uint64_t now)
{
    struct wheel *wheel = store_wheel(store);
    /* A packet sets at most a timer at each level, so this keeps up, and bounds a step's work. */
    for (uint32_t woken = 0;
         !link_is_alone(&wheel->rung) && (woken <= store->depth || !tree_is_ready(store));
         woken++) {
        struct link *timer = link_next(&wheel->rung);
        fetch_node(OWNER_OF(link_next(timer), struct node, timer));
        list_remove(timer);
        tree_refresh(store, OWNER_OF(timer, struct node, timer), now);
    }
}

struct node *tree_next(struct store *store)
{
    struct node *node = port_node(store);
    do {
        struct children *children = at(store, node->children);
        node = children->assured.claims
                   ? OWNER_OF(divider_next(&children->assured), struct node, assured)
                   : OWNER_OF(divider_next(&children->spare), struct node, spare);
    } while (node->children);
    if (store->looks_ahead)
        fetch_next_leaves(store, node, &siblings(store, node)->spare);
    return node;
}

void tree_charge(struct store *store, struct node *leaf, uint32_t bytes, uint64_t now)
{
    count_busy_time(leaf, &leaf->stats, now);
    leaf->busy_since = now;
    leaf->held_turns = loses_credit(leaf, now) ? HELD_TURNS : leaf->held_turns - !!leaf->held_turns;
    for (struct node *node = leaf; node->parent; node = at(store, node->parent)) {
        struct children *peers = siblings(store, node);
        bucket_charge(&node->cap, node->max, bytes, now);
        if (peers->assured.claims) {
            bucket_charge(&node->floor, node->min, bytes, now);
            divider_charge(&peers->assured, &node->assured, node->assured_span, node->min.cost,
                           bytes);
        } else {
            divider_charge(&peers->spare, &node->spare, node->spare_span, node->max.cost, bytes);
        }
        settle(store, node, now);
    }
}

uint64_t linked_next_start(const struct engine *engine)
{
    const struct store *store = engine->store;
    const uint64_t now = engine->wire_free.ns;
    uint64_t opens = UINT64_MAX;
    if (tree_is_ready(store) || open_lanes(store, port_node(store), now, &opens))
        return now;
    if (store->in_tree) {
        const struct wheel *wheel = store_wheel(store);
        opens = link_is_alone(&wheel->rung) ? min64(opens, wheel->earliest) : now;
    }
    return max64(opens, now);
}

struct subscriber_stats engine_subscriber_stats(const struct engine *engine, uint64_t now,
                                                uint32_t index)
{
    /* The next service may yet be dated before `now`, and no count may fall. */
    now = max64(min64(now, linked_next_start(engine)), store_wheel(engine->store)->now);
    return node_stats_at(tree_node(engine->store, index), now);
}
