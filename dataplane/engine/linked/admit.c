/* Judging an arrival: meter, threshold, limit, and who makes way in a full buffer. */
#include "dataplane/engine/linked/queue.h"
#include "dataplane/engine/linked/tree.h"

static void evict(struct engine *engine, struct node *node, struct found victim,
                  enum drop_reason reason, uint64_t now)
{
    queue_remove(engine, node, victim);
    lose(engine, node, victim.place, reason);
    if (!node->parent)
        return;
    leaf_resize(engine->store, node, node->stats.queued - 1);
    if (!node->present)
        count_busy_time(node, &node->stats, now);
    if (!(node->present >> victim.place->lane & 1))
        tree_refresh(engine->store, node, now);
}

/* The oldest packet of the fattest flow. Among flows that are about as fat, `key` is chosen. */
static struct found fattest_in_class(const struct store *store, const struct queue *queue,
                                     uint64_t key)
{
    const struct round *round = at(store, queue->round);
    struct flow *flow =
        fattest_flow(round, round->fattest[EXCESS].used > round->fattest[COMMITTED].used);
    struct flow *own = flow_lookup(store, offset_of(store, queue), key);
    if (own && own->bytes && own->bin == flow->bin)
        flow = own;
    return (struct found){oldest_packet(&flow->packets), flow};
}

static struct found lane_victim(const struct engine *engine, const struct node *node, uint32_t lane)
{
    const uint32_t class = mark_class(lane), colour = mark_colour(lane);
    const struct queue *queue = node_queue(engine->store, node, class);
    struct flow *flow = class_has_flows(engine->store, class)
                            ? fattest_flow(at(engine->store, queue->round), colour)
                            : NULL;
    const struct link *list = &(flow ? &flow->packets : &queue->packets)->colours[colour];
    const bool oldest = engine->rules.pushout == PUSHOUT_OLDEST ||
                        engine->rules.classes[class].queue == QUEUE_FQ_CODEL;
    return (struct found){(struct place *)(oldest ? link_next(list) : link_previous(list)), flow};
}

/* A packet of the lowest worth among some lanes. */
static struct found cheapest_victim(const struct engine *engine, const struct node *node,
                                    uint32_t lanes)
{
    const uint32_t lane = cheapest_lane(engine, lanes);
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
    return (int64_t)node_queue(engine->store, node, class)->counts[COMMITTED] -
           engine->rules.classes[class].reserve;
}

static uint32_t exposed_lanes(const struct engine *engine, const struct node *node)
{
    uint32_t lanes = node->present;
    FOR_EACH_BIT (lane, engine->reserved)
        lanes &= ~((uint32_t)(above_reserve(engine, node, mark_class(lane)) <= 0) << lane);
    return lanes;
}

/* Whom an arrival may evict from its own node; no place if nobody. */
static struct found victim_within(const struct engine *engine, const struct node *node,
                                  uint32_t lane, uint64_t flow)
{
    const uint32_t class = mark_class(lane), exposed = exposed_lanes(engine, node);
    const bool committed = mark_colour(lane) == COMMITTED;
    if (exposed && (node->parent || engine->rules.pushout != PUSHOUT_OFF) &&
        (engine->worth_more[cheapest_lane(engine, exposed)] >> lane & 1 ||
         (committed && above_reserve(engine, node, class) < 0)))
        return cheapest_victim(engine, node, exposed);
    if (engine->rules.classes[class].queue != QUEUE_FQ_CODEL ||
        !(node->present & class_lanes(class)))
        return (struct found){0};
    const struct found victim =
        fattest_in_class(engine->store, node_queue(engine->store, node, class), flow);
    return committed || exposed >> victim.place->lane & 1 ? victim : (struct found){0};
}

static bool make_room_in_buffer(struct engine *engine, struct node *node, uint32_t lane,
                                uint64_t flow, uint64_t now)
{
    const struct bins *fattest = &engine->store->fattest;
    if (engine->store->old && engine->store->old->store->fattest.used > fattest->used)
        adopt_fattest(engine);
    struct found victim;
    if (fattest->used && !(node->stats.queued >> bin_of(fattest->used))) {
        node = OWNER_OF(bins_largest(fattest), struct node, fat);
        const uint32_t exposed = exposed_lanes(engine, node);
        victim = cheapest_victim(engine, node, exposed ? exposed : node->present);
    } else {
        victim = victim_within(engine, node, lane, flow);
    }
    if (victim.place)
        evict(engine, node, victim, DROP_PUSHED_OUT, now);
    return victim.place;
}

static inline bool passes_limit(const struct engine *engine, const struct node *node,
                                uint32_t class, uint32_t length)
{
    const struct limit limit = engine->rules.classes[class].limit;
    const struct queue *queue = node_queue(engine->store, node, class);
    if (!limit.unit || !queue_length(queue))
        return false;
    const uint32_t packets = queue_length(queue) + 1;
    const uint64_t bytes = queue->bytes + queued_bytes(engine, class, length);
    if (limit.unit == LIMIT_NS)
        return slowest_time(engine->store, node, class, packets, bytes) > ticks_of(limit.value);
    return (limit.unit == LIMIT_PACKETS ? packets : bytes) > limit.value;
}

/* A class that a live change left above its limit loses no more than it gains, and drains. */
static void make_room_in_class(struct engine *engine, struct node *node,
                               const struct place *arrival, uint64_t flow, uint64_t now)
{
    const uint32_t class = mark_class(arrival->lane);
    const struct queue *queue = node_queue(engine->store, node, class);
    const bool counts_packets = engine->rules.classes[class].limit.unit == LIMIT_PACKETS;
    const uint64_t before = queue->bytes, gained = queued_bytes(engine, class, arrival->length);
    do
        evict(engine, node, fattest_in_class(engine->store, queue, flow), DROP_LIMIT, now);
    while (!counts_packets && queue->bytes + gained > before &&
           passes_limit(engine, node, class, arrival->length));
}

/* Returns why the arrival is refused, or DROPS once it has a place. */
static inline enum drop_reason judge(struct engine *engine, struct node *node,
                                     const struct place *arrival, uint64_t flow, uint32_t on_wire)
{
    const uint32_t class = mark_class(arrival->lane), occupancy = engine->waiting + on_wire;
    const struct class_rules *rules = &engine->rules.classes[class];
    if (mark_colour(arrival->lane) == EXCESS) {
        const bool is_sending = on_wire && engine->store->on_wire == offset_of(engine->store, node);
        if ((node->parent ? node->stats.queued + is_sending : occupancy) > rules->threshold)
            return DROP_THRESHOLD;
    }
    if (passes_limit(engine, node, class, arrival->length)) {
        if (rules->queue != QUEUE_FQ_CODEL)
            return DROP_LIMIT;
        make_room_in_class(engine, node, arrival, flow, arrival->arrival);
    } else if (occupancy >= engine->rules.buffer &&
               !make_room_in_buffer(engine, node, arrival->lane, flow, arrival->arrival)) {
        return DROP_FULL;
    }
    return DROPS;
}

static inline void admit(struct engine *engine, struct node *node, const struct place *arrival,
                         uint64_t flow)
{
    struct store *store = engine->store;
    const uint32_t present = node->present;
    queue_push(engine, node, arrival, flow);
    store->waiting[arrival->lane]++;
    engine->waiting++;
    if (!node->parent)
        return;
    leaf_resize(store, node, node->stats.queued + 1);
    if (!present)
        node->busy_since = arrival->arrival;
    if (node->state == NODE_IDLE)
        tree_refresh(store, node, arrival->arrival);
}

void linked_offer(struct engine *engine, uint64_t now, void *const handles[],
                  const uint32_t lengths[], const uint8_t marks[], const struct packet_id ids[],
                  uint32_t count)
{
    struct store *store = engine->store;
    forfeit_credit(engine, now);
    if (store->wheel)
        wheel_advance(store_wheel(store), now);
    const uint32_t on_wire = occupancy_at(engine, now) - engine->waiting;
    for (uint32_t i = 0; i < count; i++) {
        const struct packet_id id = ids ? ids[i] : (struct packet_id){.subscriber = NO_NODE};
        const struct place arrival = {.handle = handles[i],
                                      .arrival = now,
                                      .order = engine->next_order++,
                                      .length = lengths[i],
                                      .lane = (uint8_t)mark_lane(marks[i]),
                                      .ecn = id.ecn};
        const uint32_t class = mark_class(arrival.lane);
        struct node *node = port_node(store);
        if (store->wheel && !engine->rules.classes[class].exempt) {
            node = tree_leaf(engine, id.subscriber);
            if (store->old)
                adopt_forebear(engine, node);
        }
        engine->accounts[arrival.lane].offered++;
        engine->accounts[arrival.lane].offered_bytes += arrival.length;
        engine->found[occupancy_bucket(engine->waiting + on_wire)]++;
        if (engine->impatient >> class & 1 && !(node->present & class_lanes(class)))
            node_standing(store, node, class)->turn = 0;

        const enum drop_reason refusal =
            marks[i] & MARK_RED ? DROP_METER : judge(engine, node, &arrival, id.flow, on_wire);
        if (refusal == DROPS)
            admit(engine, node, &arrival, id.flow);
        else
            lose(engine, node, &arrival, refusal);
        engine->high_water = max32(engine->high_water, engine->waiting + on_wire);
    }
    flush_losses(engine, store);
}

static void discard_node(struct engine *engine, struct node *node, uint64_t now)
{
    while (node->present)
        evict(engine, node, lane_victim(engine, node, (uint32_t)__builtin_ctz(node->present)),
              DROP_LINK, now);
}

void linked_discard_all(struct engine *engine)
{
    struct store *store = engine->store;
    while (store->old && store->old->store->fattest.used)
        engine_adopt_more(engine);
    discard_node(engine, port_node(store), 0);
    while (store->fattest.used)
        discard_node(engine, OWNER_OF(bins_largest(&store->fattest), struct node, fat),
                     store_wheel(store)->now);
    flush_losses(engine, store);
}
