/*
 * Live changes, for either store. A node's packets are sorted into arrival order and queued
 * again, so any rules can follow any others. A tree takes over from a tree a few leaves at a
 * time, and a leaf's first arrival fetches the old packets at once, so none is overtaken.
 */
#include <string.h>

#include "dataplane/engine/linked/queue.h"
#include "dataplane/engine/linked/tree.h"

/* One step moves leaves until it has moved this many packets, or looks at this many nodes. */
enum { STEP = 512 };

/* A merge sort of an old store's lists. It takes over each place's link, for these two. */
#define NEXT_PLACE(place) ((place)->link.next)
#define OLD_FLOW(place) ((place)->link.previous)

struct gathering {
    struct store *store;
    bool goes_behind; /* the packets count as the newest in their new node */
    int32_t runs[32]; /* run n is 2^n lists, merged */
};

static int32_t merge(const struct store *store, int32_t a, int32_t b)
{
    int32_t first = 0, *last = &first;
    while (a && b) {
        struct place *x = at(store, a), *y = at(store, b);
        int32_t *older = x->order < y->order ? &a : &b;
        *last = *older;
        last = &NEXT_PLACE(x->order < y->order ? x : y);
        *older = *last;
    }
    *last = a ? a : b;
    return first;
}

static void gather_packets(struct gathering *all, const struct packets *packets, offset flow)
{
    for (const struct link *list = packets->colours; list < packets->colours + COLOURS; list++) {
        if (link_is_alone(list))
            continue;
        int32_t run = (int32_t)offset_of(all->store, link_next(list)), *level = all->runs;
        for (struct link *each = link_next(list), *next; each != list; each = next) {
            next = link_next(each);
            NEXT_PLACE((struct place *)each) = next == list ? 0 : offset_of(all->store, next);
            OLD_FLOW((struct place *)each) = (int32_t)flow;
        }
        for (; *level; *level++ = 0)
            run = merge(all->store, *level, run);
        *level = run;
    }
}

static void gather_flows(struct gathering *all, const struct link *list, bool is_new)
{
    for (struct link *turn = link_next(list); turn != list; turn = link_next(turn)) {
        struct flow *flow = OWNER_OF(turn, struct flow, turn);
        flow->was_new = is_new;
        gather_packets(all, &flow->packets, offset_of(all->store, flow));
    }
}

static void gather_node(struct gathering *all, struct node *node)
{
    FOR_EACH_BIT (lane, waiting_classes(node->present)) {
        const struct seat seat = seat_of(all->store, node, mark_class(lane));
        if (seat.plan->has_flows) {
            const struct round *round = at(all->store, seat.queue->round);
            gather_flows(all, &round->new_flows, true);
            gather_flows(all, &round->old_flows, false);
        } else {
            gather_packets(all, &seat.queue->packets, 0);
        }
    }
    if (node->parent)
        leaf_resize(all->store, node, 0);
}

/* `from` is the packet's old flow, or NULL. Without `node`, the engine has rings. */
static void requeue(struct engine *engine, struct node *node, const uint8_t heirs[],
                    struct place packet, const struct flow *from)
{
    packet.lane = heir_lane(heirs, packet.lane);
    if (!node) {
        const struct slot slot = {packet.handle, packet.arrival, packet.order, packet.length};
        rings_append(&engine->rings, &(struct heirloom){slot, packet.lane});
        return;
    }
    struct flow *flow = queue_push(engine, seat_of(engine->store, node, mark_class(packet.lane)),
                                   &packet, from ? from->key : 0);
    if (node->parent)
        leaf_resize(engine->store, node, node->stats.queued + 1);
    if (!flow)
        return;
    const uint32_t bytes = wire_bytes(&engine->shaper, packet.length);
    const bool is_first = flow->bytes == bytes;
    if (from && is_first)
        flow->codel = from->codel;
    if (!from || !from->key) {
        /* Nobody knows whose these packets are, so they all leave before any that come later. */
        flow->deficit = is_first ? bytes : flow->deficit + bytes;
    } else if (is_first) {
        const struct queue *queue = at(engine->store, flow->queue);
        flow->deficit = from->deficit;
        if (!from->was_new)
            list_move(&((struct round *)at(engine->store, queue->round))->old_flows, &flow->turn);
    }
}

static void requeue_all(struct engine *engine, struct node *node, const uint8_t heirs[],
                        const struct gathering *all)
{
    int32_t next = 0;
    for (size_t level = 0; level < COUNT_OF(all->runs); level++)
        next = merge(all->store, all->runs[level], next);
    while (next) {
        struct place *place = at(all->store, next);
        place->order = all->goes_behind ? engine->next_order++ : place->order;
        requeue(engine, node, heirs, *place,
                OLD_FLOW(place) ? at(all->store, OLD_FLOW(place)) : NULL);
        next = NEXT_PLACE(place);
    }
}

/* A counter means something only against the impatience under which it rose. */
static void inherit_counter(const struct engine *engine, uint32_t heir, uint64_t *counter,
                            const struct engine *old, uint32_t class, uint64_t old_counter)
{
    if (engine->impatient >> heir & 1 && old_counter > *counter &&
        engine->rules.classes[heir].impatience == old->rules.classes[class].impatience)
        *counter = old_counter;
}

/* The same holds for a lead and its weight. */
static void inherit_lead(const struct class_rules *is, uint64_t *lead,
                         const struct class_rules *was, uint64_t old_lead)
{
    if (is->weight && is->weight == was->weight)
        *lead = max64(*lead, old_lead);
}

static void inherit_cap(const struct engine *engine, uint32_t heir, ticks *cap, ticks old_cap)
{
    const struct rate rate = engine->rules.classes[heir].max_rate;
    const uint32_t full_frame = wire_bytes(&engine->shaper, engine->rules.full_frame);
    if (rate.unit)
        bucket_inherit(cap, old_cap, class_pace(rate), capped_amount(rate, full_frame),
                       engine->wire_free.ns);
}

/* Caps, leads and counters. A NULL node stands for its engine's rings. */
static void inherit_standings(struct engine *engine, struct node *node, const struct engine *old,
                              const struct node *from, const uint8_t heirs[])
{
    for (uint32_t class = 0; class < old->rules.class_count; class ++) {
        const uint32_t heir = heirs[class];
        const struct class_rules *was = &old->rules.classes[class];
        const struct class_rules *is = &engine->rules.classes[heir];
        if (!class_has_standing(was) || !class_has_standing(is))
            continue;
        const struct standing before = from ? *node_standing(old->store, from, class)
                                            : (struct standing){.cap = old->rings.caps[class],
                                                                .turn = old->rings.counters[class]};
        struct standing *after = node ? node_standing(engine->store, node, heir) : NULL;
        if (!from || from->present & class_lanes(class))
            inherit_counter(engine, heir, after ? &after->turn : &engine->rings.counters[heir], old,
                            class, before.turn);
        if (was->weight)
            inherit_lead(is, after ? &after->turn : &engine->rings.leads[heir], was,
                         from ? class_lead(old->store, from, class) : old->rings.leads[class]);
        inherit_cap(engine, heir, after ? &after->cap : &engine->rings.caps[heir], before.cap);
    }
}

static offset *entry_for(const struct store *store, offset table, const struct node *node)
{
    return (offset *)at(store, table) + (offset_of(store, node) - store->port) / store->node_bytes;
}

/* Takes over all but the packets, and returns the old node; NULL if there is none left to. */
static struct node *inherit_node(struct engine *engine, struct node *node)
{
    struct store *store = engine->store;
    offset *forebear = entry_for(store, store->forebears, node);
    if (!*forebear)
        return NULL;
    struct node *from = at(store->old->store, *forebear);
    const uint64_t now = store_wheel(store)->now, capped_since_change = node->stats.capped_ns;
    *forebear = 0;
    node->stats = node_stats_at(from, now);
    node->stats.queued = 0;
    node->stats.capped_ns += capped_since_change;
    if (node->children)
        return NULL;
    if (from->max.credit_ns != ENDLESS_CREDIT)
        bucket_inherit(&node->cap, from->cap, node->max, store->full_frame, now);
    bucket_inherit(&node->floor, from->floor, node->min, store->full_frame, now);
    inherit_standings(engine, node, store->old, from, store->heirs);
    return from;
}

static void fill_leaf(struct engine *engine, struct node *leaf, const struct gathering *all)
{
    struct store *store = engine->store;
    if (leaf->present)
        count_busy_time(leaf, &leaf->stats, store_wheel(store)->now);
    requeue_all(engine, leaf, store->heirs, all);
    leaf->busy_since = store_wheel(store)->now;
    tree_refresh(store, leaf, store_wheel(store)->now);
}

void adopt_forebear(struct engine *engine, struct node *leaf)
{
    struct node *from = inherit_node(engine, leaf);
    if (!from || !from->present)
        return;
    struct gathering all = {.store = engine->store->old->store};
    gather_node(&all, from);
    fill_leaf(engine, leaf, &all);
}

uint32_t adopt_fattest(struct engine *engine, uint64_t fatter_than)
{
    struct store *old = engine->store->old->store;
    if (!old->in_tree || fattest_leaf(old)->stats.queued <= fatter_than)
        return 0;
    struct node *from = fattest_leaf(old);
    const uint32_t moved = (uint32_t)from->stats.queued;
    const offset successor = *entry_for(old, old->successors, from);
    if (successor) {
        adopt_forebear(engine, at(engine->store, successor));
        return moved;
    }
    struct gathering all = {.store = old, .goes_behind = true};
    gather_node(&all, from);
    fill_leaf(engine, default_leaf(engine), &all);
    return moved;
}

void engine_name_heirs(struct engine *engine, struct engine *old, const uint32_t node_heirs[])
{
    for (uint32_t i = 0; engine->rules.node_count && i < old->rules.node_count; i++) {
        struct store *store = engine->store;
        const struct node *from = tree_node(old->store, i);
        const struct node *node =
            node_heirs[i] < engine->rules.node_count ? tree_node(store, node_heirs[i]) : NULL;
        offset *successor = entry_for(old->store, old->store->successors, from);
        *successor = 0;
        if (node && !node->children == !from->children &&
            !*entry_for(store, store->forebears, node)) {
            *entry_for(store, store->forebears, node) = offset_of(old->store, from);
            *successor = offset_of(store, node);
        } else if (!from->children && store->gone_count < GONE_AT_ONCE) {
            store->gone[store->gone_count++] = offset_of(old->store, from);
        }
    }
}

/* The default leaf moves at once, with the packets of the first leaves that are gone. */
static void begin_tree_change(struct engine *engine, struct engine *old, const uint8_t heirs[])
{
    struct store *store = engine->store;
    store->old = old;
    memcpy(store->heirs, heirs, old->rules.class_count);
    for (uint32_t lane = 0; lane < old->rules.class_count * COLOURS; lane++)
        store->in_tree_by_lane[heir_lane(heirs, lane)] += old->store->in_tree_by_lane[lane];
    wheel_advance(store_wheel(store), store_wheel(old->store)->now);
    if (old->store->on_wire)
        store->on_wire =
            *entry_for(old->store, old->store->successors, at(old->store, old->store->on_wire));

    struct gathering all = {.store = old->store};
    struct node *fallback = default_leaf(engine), *from = inherit_node(engine, fallback);
    if (from)
        gather_node(&all, from);
    for (uint32_t i = 0; i < store->gone_count; i++)
        gather_node(&all, at(old->store, store->gone[i]));
    fill_leaf(engine, fallback, &all);
}

/* Packets that had no subscriber wait at the port itself, ahead of a new tree. */
void adopt_packets(struct engine *engine, struct engine *old, const uint8_t heirs[])
{
    struct node *port = engine->store ? port_node(engine->store) : NULL;
    inherit_standings(engine, port, old, old->store ? port_node(old->store) : NULL, heirs);
    for (struct heirloom each; rings_take_oldest(&old->rings, &each);) {
        const struct place packet = {.handle = each.slot.handle,
                                     .arrival = each.slot.arrival,
                                     .order = each.slot.order,
                                     .length = each.slot.length,
                                     .lane = each.lane};
        requeue(engine, port, heirs, packet, NULL);
    }
    if (!old->store)
        return;
    struct gathering all = {.store = old->store};
    gather_node(&all, port_node(old->store));
    if (engine->rules.node_count && old->rules.node_count)
        begin_tree_change(engine, old, heirs);
    else
        while (old->store->in_tree)
            gather_node(&all, fattest_leaf(old->store));
    requeue_all(engine, port, heirs, &all);
}

bool engine_adopt_more(struct engine *engine)
{
    struct store *store = engine->store;
    if (!store || !store->old)
        return false;
    uint32_t work = 0;
    while (work < STEP && store->old->store->in_tree)
        work += adopt_fattest(engine, 0);
    for (; work < STEP && store->nodes_swept < engine->rules.node_count; work++)
        adopt_forebear(engine, tree_node(store, store->nodes_swept++));
    if (store->nodes_swept == engine->rules.node_count)
        store->old = NULL;
    return store->old;
}
