/* The reference's admission. */
#include "tests/unit/reference_parts.h"

struct reference_packet take_out(struct reference_queue *queue,
                                 const struct reference_packet *which)
{
    const struct reference_packet packet = *which;
    const size_t index = (size_t)(which - queue->packets);
    memmove(&queue->packets[index], which + 1, (--queue->waiting - index) * sizeof packet);
    account_of(queue, packet)->queued--;
    if (queue->rules.classes[packet.class].queue == QUEUE_FIFO)
        return packet;
    if (!tally(queue, packet.owner, packet.class, ANY, packet.flow).packets)
        flow_of(queue, packet)->is_above = flow_of(queue, packet)->dropping = false;
    if (!tally(queue, packet.owner, packet.class, ANY, ANY).packets)
        for (uint32_t flow = 0; flow < REFERENCE_FLOWS; flow++)
            queue->owners[packet.owner].classes[packet.class].flows[flow].list = 0;
    return packet;
}

static uintptr_t next_loss(const struct reference_queue *queue)
{
    assert_true(queue->explained < queue->lost_count);
    return queue->lost[queue->explained];
}

void drop(struct reference_queue *queue, struct reference_packet packet, enum drop_reason reason)
{
    assert_int_equal(next_loss(queue), packet.id);
    queue->explained++;
    account_of(queue, packet)->dropped[reason]++;
    account_of(queue, packet)->dropped_bytes += packet.length;
    queue->owners[packet.owner].dropped++;
}

/* The waiting packet that the engine dropped next. */
static const struct reference_packet *engines_victim(const struct reference_queue *queue)
{
    const struct reference_packet *victim = find_packet(queue, next_loss(queue));
    assert_non_null(victim);
    return victim;
}

static bool has_flow_queues(const struct reference_queue *queue, uint32_t class)
{
    return queue->rules.classes[class].queue == QUEUE_FQ_CODEL;
}

/* Whether it is the oldest in a flow that is at least half as fat as any with that colour. */
static bool heads_a_fattest_flow(const struct reference_queue *queue,
                                 const struct reference_packet *packet, uint32_t colour)
{
    const uint32_t owner = packet->owner, class = packet->class;
    const uint64_t bytes = tally(queue, owner, class, ANY, packet->flow).wire_bytes;
    for (uint32_t flow = 0; flow < REFERENCE_FLOWS; flow++)
        if (tally(queue, owner, class, colour, flow).packets &&
            tally(queue, owner, class, ANY, flow).wire_bytes >= 2 * bytes)
            return false;
    return tally(queue, owner, class, colour, packet->flow).oldest == packet;
}

static void evict_from_fattest_flow(struct reference_queue *queue, struct reference_packet arrival,
                                    enum drop_reason reason)
{
    const struct reference_packet *victim = engines_victim(queue);
    assert_true(victim->owner == arrival.owner && victim->class == arrival.class);
    assert_true(heads_a_fattest_flow(queue, victim, ANY));
    drop(queue, take_out(queue, victim), reason);
}

static int64_t worth(const struct reference_queue *queue, struct reference_packet packet)
{
    return (packet.colour == COMMITTED ? 1000000 : 0) -
           (int64_t)queue->rules.classes[packet.class].loss_rank;
}

/* The set of an owner's classes whose committed packets a reserve protects. */
static uint32_t protected_classes(const struct reference_queue *queue, uint32_t owner)
{
    uint32_t committed[MAX_CLASSES] = {0}, classes = 0;
    EACH_PACKET (each, queue)
        committed[each->class] += each->owner == owner && each->colour == COMMITTED;
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        classes |= (uint32_t)(committed[class] <= queue->rules.classes[class].reserve) << class;
    return classes;
}

static bool is_exposed(const struct reference_packet *packet, uint32_t owner, uint32_t protected)
{
    return packet->owner == owner &&
           !(packet->colour == COMMITTED && protected >> packet->class & 1);
}

/* INT64_MAX if there is no such packet. */
static int64_t lowest_worth(const struct reference_queue *queue, uint32_t owner, uint32_t protected)
{
    int64_t lowest = INT64_MAX;
    EACH_PACKET (each, queue)
        if (is_exposed(each, owner, protected) && worth(queue, *each) < lowest)
            lowest = worth(queue, *each);
    return lowest;
}

static void evict_cheapest(struct reference_queue *queue, uint32_t owner, uint32_t protected)
{
    const struct reference_packet *victim = engines_victim(queue);
    assert_true(is_exposed(victim, owner, protected));
    assert_int_equal(worth(queue, *victim), lowest_worth(queue, owner, protected));
    if (has_flow_queues(queue, victim->class))
        assert_true(heads_a_fattest_flow(queue, victim, victim->colour));
    EACH_PACKET (rival, queue)
        if (is_exposed(rival, owner, protected) && worth(queue, *rival) == worth(queue, *victim) &&
            !has_flow_queues(queue, rival->class))
            assert_true(queue->rules.pushout == PUSHOUT_OLDEST ? victim <= rival : victim >= rival);
    drop(queue, take_out(queue, victim), DROP_PUSHED_OUT);
}

static bool make_room_within_owner(struct reference_queue *queue, struct reference_packet arrival)
{
    const uint32_t owner = arrival.owner, protected = protected_classes(queue, owner);
    const int64_t lowest = lowest_worth(queue, owner, protected);
    const bool below_reserve =
        arrival.colour == COMMITTED && tally(queue, owner, arrival.class, COMMITTED, ANY).packets <
                                           queue->rules.classes[arrival.class].reserve;
    if ((queue->rules.pushout != PUSHOUT_OFF || owner != THE_PORT) && lowest != INT64_MAX &&
        (below_reserve || lowest < worth(queue, arrival))) {
        evict_cheapest(queue, owner, protected);
        return true;
    }
    if (!has_flow_queues(queue, arrival.class) ||
        !tally(queue, owner, arrival.class, ANY, ANY).packets)
        return false;
    /* A reserve still holds against excess. */
    if (arrival.colour == EXCESS) {
        EACH_PACKET (each, queue)
            if (next_loss(queue) == arrival.id && each->owner == owner &&
                each->class == arrival.class && !is_exposed(each, owner, protected) &&
                heads_a_fattest_flow(queue, each, ANY))
                return false;
        assert_true(is_exposed(engines_victim(queue), owner, protected));
    }
    evict_from_fattest_flow(queue, arrival, DROP_PUSHED_OUT);
    return true;
}

static bool make_room(struct reference_queue *queue, struct reference_packet arrival)
{
    uint64_t most = 0;
    for (uint32_t node = 0; node < queue->rules.node_count; node++)
        most = max64(most, tally(queue, node, ANY, ANY, ANY).packets);
    if (!most)
        return make_room_within_owner(queue, arrival);
    const uint32_t loser =
        next_loss(queue) == arrival.id ? arrival.owner : engines_victim(queue)->owner;
    assert_true(loser != THE_PORT && 2 * tally(queue, loser, ANY, ANY, ANY).packets > most);
    if (loser == arrival.owner)
        return make_room_within_owner(queue, arrival);
    const uint32_t protected = protected_classes(queue, loser);
    evict_cheapest(queue, loser,
                   lowest_worth(queue, loser, protected) == INT64_MAX ? 0 : protected);
    return true;
}

/* What a class holds, with or without the arrival, in the unit of its limit. */
static fine_time held(const struct reference_queue *queue, struct reference_packet arrival,
                      bool with_arrival)
{
    const struct tally sum = tally(queue, arrival.owner, arrival.class, ANY, ANY);
    const enum limit_unit unit = queue->rules.classes[arrival.class].limit.unit;
    return unit == LIMIT_PACKETS ? sum.packets + with_arrival
           : unit == LIMIT_BYTES ? sum.bytes + with_arrival * arrival.length
                                 : sum.wire_bytes + with_arrival * on_wire(queue, arrival.length);
}

static bool passes_limit(const struct reference_queue *queue, struct reference_packet arrival)
{
    const struct limit limit = queue->rules.classes[arrival.class].limit;
    const uint64_t packets =
        limit.unit ? tally(queue, arrival.owner, arrival.class, ANY, ANY).packets : 0;
    if (!packets)
        return false;
    if (limit.unit != LIMIT_NS)
        return held(queue, arrival, true) > limit.value;
    return time_at_lowest_cap(queue, arrival.owner, arrival.class, packets + 1,
                              (uint64_t)held(queue, arrival, true)) > (fine_time)limit.value
                                                                          << FINE_BITS;
}

uint32_t reference_occupancy(const struct reference_queue *queue, uint64_t now)
{
    return queue->waiting + (queue->wire_free > (unsigned __int128)now * queue->rules.rate.milli);
}

/* DROPS if it is admitted. */
static enum drop_reason judge(struct reference_queue *queue, struct reference_packet packet)
{
    const uint32_t occupancy = reference_occupancy(queue, packet.arrival);
    const uint64_t own =
        packet.owner == THE_PORT
            ? occupancy
            : tally(queue, packet.owner, ANY, ANY, ANY).packets +
                  (occupancy > queue->waiting && queue->owner_on_wire == packet.owner);
    if (packet.colour == EXCESS && own > queue->rules.classes[packet.class].threshold)
        return DROP_THRESHOLD;
    if (!passes_limit(queue, packet))
        return occupancy < queue->rules.buffer || make_room(queue, packet) ? DROPS : DROP_FULL;
    if (!has_flow_queues(queue, packet.class))
        return DROP_LIMIT;
    const fine_time before = held(queue, packet, false);
    while (passes_limit(queue, packet) && held(queue, packet, true) > before)
        evict_from_fattest_flow(queue, packet, DROP_LIMIT);
    return DROPS;
}

void reference_reach(struct reference_queue *queue, uint64_t now)
{
    queue->wire_free = later(queue->wire_free, (unsigned __int128)now * queue->rules.rate.milli);
}

void reference_offer(struct reference_queue *queue, uint64_t now, uintptr_t id, uint32_t length,
                     uint8_t mark, struct packet_id identity)
{
    const uint32_t class = mark_class(mark);
    struct reference_packet packet = {id,           now,      length, class, mark_colour(mark),
                                      identity.ecn, THE_PORT, 0};
    if (queue->rules.node_count && !queue->rules.classes[class].exempt)
        packet.owner =
            is_leaf(queue, identity.subscriber) ? identity.subscriber : queue->rules.default_node;
    if (has_flow_queues(queue, class))
        packet.flow = (uint32_t)identity.flow;
    account_of(queue, packet)->offered++;
    account_of(queue, packet)->offered_bytes += length;
    queue->stats.found[occupancy_bucket(reference_occupancy(queue, now))]++;
    if (!tally(queue, packet.owner, class, ANY, ANY).packets)
        queue->owners[packet.owner].classes[class].counter = 0;

    const enum drop_reason refusal = mark & MARK_RED ? DROP_METER : judge(queue, packet);
    if (refusal != DROPS) {
        drop(queue, packet, refusal);
        return;
    }
    if (queue->rules.classes[class].queue != QUEUE_FIFO && !flow_of(queue, packet)->list) {
        join_list(queue, flow_of(queue, packet), true);
        flow_of(queue, packet)->deficit = on_wire(queue, FULL_FRAME);
    }
    queue->packets[queue->waiting++] = packet;
    account_of(queue, packet)->queued++;
    queue->stats.high_water = max32(queue->stats.high_water, reference_occupancy(queue, now));
}
