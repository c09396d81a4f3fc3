/* One node's queue for one class: putting a packet in, finding one, and taking it out. */
#pragma once

#include "dataplane/engine/linked/store.h"

/* A waiting packet, and its flow if the class has flows. */
struct found {
    struct place *place;
    struct flow *flow;
};

static inline uint32_t queue_length(const struct queue *queue)
{
    return queue->counts[COMMITTED] + queue->counts[EXCESS];
}

/* What a packet adds to `bytes` in the queue of a class with a limit. */
static inline uint32_t queued_bytes(const struct engine *engine, uint32_t class, uint32_t length)
{
    return engine->rules.classes[class].limit.unit == LIMIT_BYTES
               ? length
               : wire_bytes(&engine->shaper, length);
}

/* There must be one. Colours come at random, so an empty list's head is read as a place too. */
static inline struct place *oldest_packet(const struct packets *packets)
{
    const struct link *lists = packets->colours;
    const struct place *committed = (struct place *)link_next(&lists[COMMITTED]);
    const struct place *excess = (struct place *)link_next(&lists[EXCESS]);
    const bool colour = (excess->order | -(uint64_t)link_is_alone(&lists[EXCESS])) <
                        (committed->order | -(uint64_t)link_is_alone(&lists[COMMITTED]));
    const uintptr_t difference = (uintptr_t)committed ^ (uintptr_t)excess;
    return (struct place *)((uintptr_t)committed ^ (difference & -(uintptr_t)colour));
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

/* Fills the bins, unless the round has only a few flows. Returns the same as round_fattest. */
struct flow *round_survey(struct store *store, struct round *round, uint32_t colour);

/* Of all flows, or for EXCESS, of those that have some. There must be one. */
static inline struct flow *round_fattest(struct store *store, struct round *round, uint32_t colour)
{
    if (!round->has_bins)
        return round_survey(store, round, colour);
    return colour == EXCESS
               ? OWNER_OF(bins_largest(&round->fattest_with_excess), struct flow, fat_with_excess)
               : OWNER_OF(bins_largest(&round->fattest), struct flow, fat);
}

/* In units of 32 bytes, which keeps it within the bins. */
static inline uint64_t flow_size(const struct flow *flow)
{
    return min64(flow->bytes / 32, UINT32_MAX);
}

/* After a flow has gained or lost a packet. Moving it always costs less than a branch would. */
IN_LINE void flow_refile(struct store *store, struct round *round, struct flow *flow,
                         bool any_excess)
{
    struct link *const homes[] = {&store->in_no_bin, bin_for(&round->fattest, flow_size(flow))};
    list_move(homes[flow->bytes > 0], &flow->fat);
    if (!any_excess)
        return;
    struct link *const others[] = {bin_for(&round->fattest_with_excess, flow_size(flow)),
                                   &store->in_no_bin};
    list_move(others[link_is_alone(&flow->packets.colours[EXCESS])], &flow->fat_with_excess);
}

IN_LINE struct flow *flow_push(struct engine *engine, struct queue *queue, struct place *place,
                               uint32_t colour, uint64_t key)
{
    struct store *store = engine->store;
    if (!queue->round)
        queue->round = offset_of(store, pool_take(store, &store->rounds, sizeof(struct round)));
    struct round *round = at(store, queue->round);
    struct flow *flow = flow_lookup(store, offset_of(store, queue), key);
    if (!flow)
        flow = flow_create(store, offset_of(store, queue), key);
    if (link_is_alone(&flow->turn)) {
        list_append(&round->new_flows, &flow->turn);
        flow->deficit = store->full_frame;
    }
    flow->bytes += wire_bytes(&engine->shaper, place->length);
    list_append(&flow->packets.colours[colour], &place->link);
    if (round->has_bins)
        flow_refile(store, round, flow, queue->counts[EXCESS]);
    return flow;
}

/* Gives a packet a place. The port's totals and the tree are the caller's to bring up to date. */
IN_LINE struct flow *queue_push(struct engine *engine, struct seat seat, const struct place *packet,
                                uint64_t flow)
{
    const uint32_t lane = packet->lane, colour = lane % COLOURS;
    struct place *place = pool_take(engine->store, &engine->store->places, sizeof *place);
    place->handle = packet->handle;
    place->arrival = packet->arrival;
    place->order = packet->order;
    place->length = packet->length;
    place->lane = packet->lane;
    place->ecn = packet->ecn;
    seat.queue->counts[colour]++;
    seat.node->present |= 1U << lane;
    if (seat.plan->has_limit)
        seat.queue->bytes += queued_bytes(engine, seat.class, packet->length);
    if (seat.plan->has_flows)
        return flow_push(engine, seat.queue, place, colour, flow & seat.plan->flow_mask);
    list_append(&seat.queue->packets.colours[colour], &place->link);
    return NULL;
}

/* The same in reverse. The place may still be read until the next push. */
IN_LINE void queue_remove(struct engine *engine, struct seat seat, struct found found)
{
    struct store *store = engine->store;
    const uint32_t lane = found.place->lane, length = found.place->length;
    const bool any_excess = seat.queue->counts[EXCESS];
    list_bypass(&found.place->link);
    pool_give(store, &store->places, &found.place->link);
    seat.node->present &= ~((uint32_t)(--seat.queue->counts[lane % COLOURS] == 0) << lane);
    if (seat.plan->has_limit)
        seat.queue->bytes -= queued_bytes(engine, seat.class, length);
    if (!found.flow)
        return;
    found.flow->bytes -= wire_bytes(&engine->shaper, length);
    struct round *round = at(store, seat.queue->round);
    if (round->has_bins)
        flow_refile(store, round, found.flow, any_excess);
    if (!queue_length(seat.queue))
        round_end(store, seat.queue);
}

/* Fetches a flow's first packets and the flow after it. A list's head will do no harm. */
static inline void fetch_turn(const struct link *turn)
{
    const struct packets *packets = (const void *)((uintptr_t)turn - offsetof(struct flow, turn));
    __builtin_prefetch(link_next(turn), 1);
    __builtin_prefetch(link_next(&packets->colours[COMMITTED]), 1);
    __builtin_prefetch(link_next(&packets->colours[EXCESS]), 1);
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
        fetch_turn(link_next(link_next(turn)));
        if (flow->deficit > 0 && !is_new) {
            list_remove(turn);
            continue;
        }
        flow->deficit += flow->deficit > 0 ? 0 : quantum;
        list_move(&round->old_flows, turn);
    }
}

/* The packet that the class would send next. There must be one. */
IN_LINE struct found queue_head(const struct store *store, struct seat seat)
{
    if (!seat.plan->has_flows)
        return (struct found){oldest_packet(&seat.queue->packets), NULL};
    struct flow *flow = round_next(at(store, seat.queue->round), store->full_frame);
    return (struct found){oldest_packet(&flow->packets), flow};
}
