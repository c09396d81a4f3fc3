#include "dataplane/engine/linked/evict.h"

#include "dataplane/engine/linked/fetch.h"
#include "dataplane/engine/linked/tree.h"

static void evict(struct engine *engine, struct node *node, struct found victim,
                  enum drop_reason reason, uint64_t now)
{
    const uint32_t lane = victim.place->lane;
    queue_remove(engine, seat_of(engine->store, node, mark_class(lane)), victim);
    if (victim.flow && !victim.flow->bytes)
        codel_relax(&victim.flow->codel);
    lose(engine, node, victim.place, reason);
    if (node->parent && !node->present)
        count_busy_time(node, &node->stats, now);
    count_gone(engine, node, lane, node->parent);
    if (node->parent && !(node->present & ~engine->store->capped))
        tree_refresh(engine->store, node, now);
}

/* The oldest packet of the fattest flow. Among flows that are about as fat, `key` is chosen. */
static struct found fattest_in_class(struct store *store, const struct queue *queue, uint64_t key)
{
    struct flow *flow = round_fattest(store, at(store, queue->round), COMMITTED);
    struct flow *own = flow_lookup(store, offset_of(store, queue), key);
    if (own && own->bytes && bin_of(flow_size(own)) == bin_of(flow_size(flow)))
        flow = own;
    return (struct found){oldest_packet(&flow->packets), flow};
}

/* Excess is always worth less, so a committed lane is asked only when its class has none. */
IN_LINE struct found lane_victim(const struct engine *engine, const struct node *node,
                                 uint32_t lane)
{
    const struct seat seat = seat_of(engine->store, node, mark_class(lane));
    const uint32_t colour = mark_colour(lane);
    struct flow *flow =
        seat.plan->has_flows
            ? round_fattest(engine->store, at(engine->store, seat.queue->round), colour)
            : NULL;
    const struct link *list = &(flow ? &flow->packets : &seat.queue->packets)->colours[colour];
    const bool oldest = engine->rules.pushout == PUSHOUT_OLDEST || seat.plan->flow_mask;
    return (struct found){(struct place *)(oldest ? link_next(list) : link_previous(list)), flow};
}

/* A packet of the same worth as `lane`, which is the lowest among `lanes`. */
IN_LINE struct found cheapest_victim(const struct engine *engine, const struct node *node,
                                     uint32_t lanes, uint32_t lane)
{
    struct found victim = lane_victim(engine, node, lane);
    FOR_EACH_BIT (peer, engine->worth_same[lane] & lanes) {
        const struct found other = lane_victim(engine, node, peer);
        if ((other.place->order < victim.place->order) == (engine->rules.pushout == PUSHOUT_OLDEST))
            victim = other;
    }
    return victim;
}

/* How many more committed packets than its reserve a class has waiting. */
static int64_t above_reserve(const struct engine *engine, const struct node *node, uint32_t class)
{
    return (int64_t)seat_of(engine->store, node, class).queue->counts[COMMITTED] -
           engine->rules.classes[class].reserve;
}

IN_LINE uint32_t exposed_lanes(const struct engine *engine, const struct node *node)
{
    uint32_t lanes = node->present;
    FOR_EACH_BIT (lane, engine->reserved)
        lanes &= ~((uint32_t)(above_reserve(engine, node, mark_class(lane)) <= 0) << lane);
    return lanes;
}

/* Whom an arrival may evict from its own node; no place if nobody. */
IN_LINE struct found victim_within(const struct engine *engine, const struct node *node,
                                   uint32_t lane, uint64_t flow)
{
    const struct seat seat = seat_of(engine->store, node, mark_class(lane));
    const uint32_t exposed = exposed_lanes(engine, node);
    if (exposed && (node->parent || engine->rules.pushout != PUSHOUT_OFF)) {
        const uint32_t cheapest = cheapest_lane(engine, exposed);
        if (engine->worth_more[cheapest] >> lane & 1 ||
            (engine->reserved >> lane & 1 && above_reserve(engine, node, seat.class) < 0))
            return cheapest_victim(engine, node, exposed, cheapest);
    }
    if (!seat.plan->flow_mask || !queue_length(seat.queue))
        return (struct found){0};
    const struct found victim = fattest_in_class(engine->store, seat.queue, flow);
    return mark_colour(lane) == COMMITTED || exposed >> victim.place->lane & 1 ? victim
                                                                               : (struct found){0};
}

bool make_room_in_buffer(struct engine *engine, struct node *node, uint32_t lane, uint64_t flow,
                         uint64_t now)
{
    struct store *store = engine->store;
    if (SELDOM(store->old))
        adopt_fattest(engine, store->in_tree
                                  ? (UINT64_C(2) << bin_of(fattest_leaf(store)->stats.queued)) - 1
                                  : 0);
    struct node *fattest = store->in_tree ? fattest_leaf(store) : NULL;
    struct found victim;
    if (fattest && !(node->stats.queued >> bin_of(store->fattest.used))) {
        node = fattest;
        if (store->looks_ahead)
            fetch_next_victims(engine, node);
        const uint32_t exposed = exposed_lanes(engine, node),
                       lanes = exposed ? exposed : node->present;
        victim = cheapest_victim(engine, node, lanes, cheapest_lane(engine, lanes));
    } else {
        victim = victim_within(engine, node, lane, flow);
    }
    if (victim.place)
        evict(engine, node, victim, DROP_PUSHED_OUT, now);
    return victim.place;
}

bool passes_limit(const struct engine *engine, struct node *node, uint32_t class, uint32_t length)
{
    const struct seat seat = seat_of(engine->store, node, class);
    const struct limit limit = engine->rules.classes[class].limit;
    if (!queue_length(seat.queue))
        return false;
    const uint32_t packets = queue_length(seat.queue) + 1;
    const uint64_t bytes = seat.queue->bytes + queued_bytes(engine, class, length);
    if (limit.unit == LIMIT_NS)
        return slowest_time(seat, packets, bytes) > ticks_of(limit.value);
    return (limit.unit == LIMIT_PACKETS ? packets : bytes) > limit.value;
}

/* A class that a live change left above its limit loses no more than it gains, and drains. */
void make_room_in_class(struct engine *engine, struct node *node, uint32_t lane, uint32_t length,
                        uint64_t flow, uint64_t now)
{
    const uint32_t class = mark_class(lane);
    const struct queue *queue = seat_of(engine->store, node, class).queue;
    const bool counts_packets = engine->rules.classes[class].limit.unit == LIMIT_PACKETS;
    const uint64_t before = queue->bytes, gained = queued_bytes(engine, class, length);
    do
        evict(engine, node, fattest_in_class(engine->store, queue, flow), DROP_LIMIT, now);
    while (!counts_packets && queue->bytes + gained > before &&
           passes_limit(engine, node, class, length));
}

static void discard_node(struct engine *engine, struct node *node, uint64_t now)
{
    while (node->present)
        evict(engine, node, lane_victim(engine, node, cheapest_lane(engine, node->present)),
              DROP_LINK, now);
}

void linked_discard_all(struct engine *engine)
{
    struct store *store = engine->store;
    while (store->old && adopt_fattest(engine, 0))
        continue;
    discard_node(engine, port_node(store), 0);
    while (store->in_tree)
        discard_node(engine, fattest_leaf(store), store_wheel(store)->now);
    flush_losses(engine, store);
}
