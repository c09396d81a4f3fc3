/* One node's queue for one class: putting a packet in, finding one, and taking it out. */
#pragma once

#include "dataplane/engine/linked/store.h"

/* A waiting packet, and its flow if the class has flows. */
struct found {
    struct place *place;
    struct flow *flow;
};

static inline bool class_has_flows(const struct store *store, uint32_t class)
{
    return store->with_flows >> class & 1;
}

static inline uint32_t queue_length(const struct queue *queue)
{
    return queue->counts[COMMITTED] + queue->counts[EXCESS];
}

/* What a packet adds to `bytes` in its queue. */
static inline uint32_t queued_bytes(const struct engine *engine, uint32_t class, uint32_t length)
{
    return engine->rules.classes[class].limit.unit == LIMIT_BYTES
               ? length
               : wire_bytes(&engine->shaper, length);
}

/* There must be one. */
static inline struct place *oldest_packet(const struct packets *packets)
{
    struct place *committed = (struct place *)link_next(&packets->colours[COMMITTED]);
    struct place *excess = (struct place *)link_next(&packets->colours[EXCESS]);
    if (link_is_alone(&packets->colours[EXCESS]))
        return committed;
    if (link_is_alone(&packets->colours[COMMITTED]))
        return excess;
    return committed->order < excess->order ? committed : excess;
}

static inline offset *flow_chain(const struct store *store, offset queue, uint64_t key)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    return (offset *)at(store, store->table) + ((key + queue * odd) * odd >> store->table_shift);
}

/* NULL if it is not remembered. */
static inline struct flow *flow_lookup(const struct store *store, offset queue, uint64_t key)
{
    for (offset each = *flow_chain(store, queue, key); each;) {
        struct flow *flow = at(store, each);
        if (flow->key == key && flow->queue == queue)
            return flow;
        each = flow->same_hash;
    }
    return NULL;
}

struct flow *flow_create(struct store *store, offset queue, uint64_t key);
void round_end(struct store *store, struct queue *queue);

/* Keeps a flow in the right bins after it has gained or lost a packet of `colour`. */
static inline void flow_refile(struct round *round, struct flow *flow, uint32_t colour)
{
    const uint32_t bin = bin_of(flow->bytes / 32), other = !colour;
    const bool holds = !link_is_alone(&flow->packets.colours[colour]);
    if (bin == flow->bin && holds != link_is_alone(&flow->fat[colour]))
        return;
    bins_remove(&round->fattest[colour], flow->bin, &flow->fat[colour]);
    if (holds)
        bins_add(&round->fattest[colour], bin, &flow->fat[colour]);
    if (bin != flow->bin && !link_is_alone(&flow->fat[other])) {
        bins_remove(&round->fattest[other], flow->bin, &flow->fat[other]);
        bins_add(&round->fattest[other], bin, &flow->fat[other]);
    }
    flow->bin = (uint8_t)bin;
}

static inline struct flow *flow_push(struct engine *engine, struct queue *queue,
                                     struct place *place, uint64_t key)
{
    struct store *store = engine->store;
    if (!queue->round)
        queue->round = offset_of(store, pool_take(store, &store->rounds, sizeof(struct round)));
    struct round *round = at(store, queue->round);
    struct flow *flow = flow_lookup(store, offset_of(store, queue), key);
    if (!flow)
        flow = flow_create(store, offset_of(store, queue), key);
    list_remove(&flow->idle);
    if (link_is_alone(&flow->turn)) {
        list_append(&round->new_flows, &flow->turn);
        flow->deficit = store->full_frame;
    }
    list_append(&flow->packets.colours[mark_colour(place->lane)], &place->link);
    flow->bytes += wire_bytes(&engine->shaper, place->length);
    flow_refile(round, flow, mark_colour(place->lane));
    return flow;
}

/* Under `queue = codel` all of a class's packets are one flow. */
static inline uint64_t flow_key(const struct engine *engine, uint32_t class, uint64_t flow)
{
    return engine->rules.classes[class].queue == QUEUE_FQ_CODEL ? flow : 0;
}

/* Gives a packet a place. The port's totals and the tree are the caller's to bring up to date. */
static inline struct flow *queue_push(struct engine *engine, struct node *node,
                                      const struct place *packet, uint64_t flow)
{
    struct store *store = engine->store;
    const uint32_t class = mark_class(packet->lane), colour = mark_colour(packet->lane);
    struct queue *queue = node_queue(store, node, class);
    struct place *place = pool_take(store, &store->places, sizeof *place);
    *place = *packet;
    queue->counts[colour]++;
    queue->bytes += queued_bytes(engine, class, packet->length);
    node->present |= 1U << packet->lane;
    if (class_has_flows(store, class))
        return flow_push(engine, queue, place, flow_key(engine, class, flow));
    list_append(&queue->packets.colours[colour], &place->link);
    return NULL;
}

/* Frees a packet's place, which may still be read until the next push. */
static inline void queue_remove(struct engine *engine, struct node *node, struct found found)
{
    struct store *store = engine->store;
    struct place *place = found.place;
    const uint32_t class = mark_class(place->lane), colour = mark_colour(place->lane);
    struct queue *queue = node_queue(store, node, class);
    list_remove(&place->link);
    pool_give(store, &store->places, &place->link);
    queue->bytes -= queued_bytes(engine, class, place->length);
    node->present &= ~((uint32_t)(--queue->counts[colour] == 0) << place->lane);
    store->waiting[place->lane]--;
    engine->waiting--;
    if (!found.flow)
        return;
    found.flow->bytes -= wire_bytes(&engine->shaper, place->length);
    flow_refile(at(store, queue->round), found.flow, colour);
    if (found.flow->bytes)
        return;
    codel_relax(&found.flow->codel);
    list_append(&store->idle_flows, &found.flow->idle);
    if (!queue_length(queue))
        round_end(store, queue);
}

/* RFC 8290, section 4.2. An empty flow keeps its turn for a while, so that it gains nothing. */
static inline struct flow *round_next(struct round *round, uint32_t quantum)
{
    for (;;) {
        const bool is_new = !link_is_alone(&round->new_flows);
        struct link *turn = link_next(is_new ? &round->new_flows : &round->old_flows);
        struct flow *flow = OWNER_OF(turn, struct flow, turn);
        if (flow->deficit > 0 && flow->bytes)
            return flow;
        if (flow->deficit > 0 && !is_new) {
            list_remove(turn);
            continue;
        }
        flow->deficit += flow->deficit > 0 ? 0 : quantum;
        list_move(&round->old_flows, turn);
    }
}

/* The packet that the class would send next. There must be one. */
static inline struct found queue_head(const struct store *store, const struct node *node,
                                      uint32_t class)
{
    const struct queue *queue = node_queue(store, node, class);
    if (!class_has_flows(store, class))
        return (struct found){oldest_packet(&queue->packets), NULL};
    struct flow *flow = round_next(at(store, queue->round), store->full_frame);
    return (struct found){oldest_packet(&flow->packets), flow};
}

/* The fattest of the flows that hold a packet of this colour. */
static inline struct flow *fattest_flow(const struct round *round, uint32_t colour)
{
    return OWNER_OF(bins_largest(&round->fattest[colour]) - colour, struct flow, fat);
}
