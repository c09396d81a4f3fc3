/* Judging an arrival: by its meter, its threshold, its limit, and then by the buffer. */
#include "dataplane/engine/linked/evict.h"
#include "dataplane/engine/linked/fetch.h"
#include "dataplane/engine/linked/tree.h"

/* Returns why the arrival is refused, or DROPS once there is a place for it. */
IN_LINE enum drop_reason judge(struct engine *engine, struct seat seat, const struct place *arrival,
                               uint64_t flow, uint32_t on_wire, bool in_tree)
{
    const uint32_t occupancy = engine->waiting + on_wire;
    const uint64_t own =
        in_tree ? seat.node->stats.queued +
                      (on_wire && engine->store->on_wire == offset_of(engine->store, seat.node))
                : occupancy;
    if (own > seat.plan->thresholds[arrival->lane % COLOURS])
        return DROP_THRESHOLD;
    if (seat.plan->has_limit && passes_limit(engine, seat.node, seat.class, arrival->length)) {
        if (!seat.plan->flow_mask)
            return DROP_LIMIT;
        make_room_in_class(engine, seat.node, arrival->lane, arrival->length, flow,
                           arrival->arrival);
    } else if (occupancy >= engine->rules.buffer &&
               !make_room_in_buffer(engine, seat.node, arrival->lane, flow, arrival->arrival)) {
        return DROP_FULL;
    }
    return DROPS;
}

IN_LINE void offer_to_node(struct engine *engine, struct node *node, const struct place *arrival,
                           bool is_red, uint64_t flow, uint32_t on_wire, bool in_tree)
{
    struct store *store = engine->store;
    const struct seat seat = seat_of(store, node, arrival->lane / COLOURS);
    if (SELDOM(engine->impatient >> seat.class & 1) && !queue_length(seat.queue))
        node_standing(store, node, seat.class)->turn = 0;
    const enum drop_reason refusal =
        is_red ? DROP_METER : judge(engine, seat, arrival, flow, on_wire, in_tree);
    if (refusal != DROPS) {
        lose(engine, node, arrival, refusal);
        return;
    }
    if (in_tree)
        node->busy_since = node->present ? node->busy_since : arrival->arrival;
    queue_push(engine, seat, arrival, flow);
    engine->high_water = max32(engine->high_water, ++engine->waiting + on_wire);
    if (!in_tree)
        return;
    store->in_tree_by_lane[arrival->lane]++;
    leaf_resize(store, node, node->stats.queued + 1);
    if (node->state == NODE_IDLE)
        tree_refresh(store, node, arrival->arrival);
}

/* Finds the arrivals' leaves first, so that the cache misses of a whole burst overlap. */
static void find_leaves(const struct engine *engine, const uint8_t marks[],
                        const struct packet_id ids[], uint32_t count, struct node *leaves[])
{
    const struct store *store = engine->store;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t index = ids[i].subscriber < engine->rules.node_count
                                   ? ids[i].subscriber
                                   : engine->rules.default_node;
        const struct seat seat = seat_of(store, tree_node(store, index), mark_class(marks[i]));
        leaves[i] = seat.node;
        fetch_node(seat.node);
        fetch(seat.queue);
        if (seat.plan->has_flows)
            fetch(flow_chain(store, offset_of(store, seat.queue),
                             ids[i].flow & seat.plan->flow_mask));
    }
}

/* What an arrival will join, and then whom it may evict. */
static void fetch_for_arrivals(const struct engine *engine, const uint8_t marks[],
                               const struct packet_id ids[], uint32_t count,
                               struct node *const leaves[])
{
    const struct store *store = engine->store;
    const bool may_evict = engine->waiting + count >= engine->rules.buffer;
    struct seat victims[ENGINE_BURST], *end = victims;
    for (uint32_t i = 0; i < count; i++) {
        const struct seat seat = seat_of(store, leaves[i], mark_class(marks[i]));
        fetch_neighbours(&seat.node->fat);
        if (seat.plan->has_flows) {
            fetch(at(store, seat.queue->round));
            fetch_flow(at(store, *flow_chain(store, offset_of(store, seat.queue),
                                             ids[i].flow & seat.plan->flow_mask)));
        } else {
            fetch(link_previous(&seat.queue->packets.colours[mark_colour(marks[i])]));
        }
        if (may_evict) {
            *end = seat_of(store, seat.node,
                           mark_class(cheapest_lane(engine, seat.node->present | 1)));
            fetch(end->queue);
            end += seat.node->present != 0;
        }
    }
    for (uint32_t step = 1; step < FETCH_STEPS; step++)
        for (const struct seat *victim = victims; victim < end; victim++)
            fetch_packet(store, *victim, step);
}

IN_LINE void offer_all(struct engine *engine, uint64_t now, void *const handles[],
                       const uint32_t lengths[], const uint8_t marks[],
                       const struct packet_id ids[], uint32_t count, struct node *const leaves[])
{
    struct store *store = engine->store;
    struct node *port = port_node(store);
    const uint32_t on_wire = occupancy_at(engine, now) - engine->waiting;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t lane = mark_lane(marks[i]);
        const bool is_red = marks[i] & MARK_RED;
        const struct place arrival = {.handle = handles[i],
                                      .arrival = now,
                                      .order = engine->next_order++,
                                      .length = lengths[i],
                                      .lane = (uint8_t)lane,
                                      .ecn = ids[i].ecn};
        engine->accounts[lane].offered++;
        engine->accounts[lane].offered_bytes += arrival.length;
        engine->found[occupancy_bucket(engine->waiting + on_wire)]++;
        if (!leaves || store->plans[lane / COLOURS].is_exempt) {
            offer_to_node(engine, port, &arrival, is_red, ids[i].flow, on_wire, false);
            continue;
        }
        struct node *leaf = SELDOM(leaves[i]->children) ? default_leaf(engine) : leaves[i];
        if (SELDOM(store->old))
            adopt_forebear(engine, leaf);
        offer_to_node(engine, leaf, &arrival, is_red, ids[i].flow, on_wire, true);
    }
}

void linked_offer(struct engine *engine, uint64_t now, void *const handles[],
                  const uint32_t lengths[], const uint8_t marks[], const struct packet_id ids[],
                  uint32_t count)
{
    static const struct packet_id unknown[ENGINE_BURST] = {[0 ... ENGINE_BURST - 1].subscriber =
                                                               NO_NODE};
    struct store *store = engine->store;
    ids = ids ? ids : unknown;
    forfeit_credit(engine, now);
    if (store->wheel) {
        struct node *leaves[ENGINE_BURST];
        find_leaves(engine, marks, ids, count, leaves);
        if (store->looks_ahead && count > 1)
            fetch_for_arrivals(engine, marks, ids, count, leaves);
        wheel_advance(store_wheel(store), now);
        offer_all(engine, now, handles, lengths, marks, ids, count, leaves);
    } else {
        offer_all(engine, now, handles, lengths, marks, ids, count, NULL);
    }
    flush_losses(engine, store);
}
