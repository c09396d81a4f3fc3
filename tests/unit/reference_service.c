/* The reference's service. */
#include <math.h>

#include "tests/unit/reference_parts.h"

static uint64_t opens_at(fine_time full_at, struct rate cap)
{
    return cap.unit ? max64((uint64_t)(full_at >> FINE_BITS), credit_ns(cap)) - credit_ns(cap) : 0;
}

static void charge(fine_time *full_at, struct rate cap, uint32_t bytes, uint64_t now)
{
    if (cap.unit)
        *full_at = later(*full_at, (fine_time)now << FINE_BITS) + time_at(cap, 1, bytes);
}

static uint64_t class_opens(const struct reference_queue *queue, uint32_t owner, uint32_t class)
{
    return opens_at(queue->owners[owner].classes[class].cap_full_at,
                    queue->rules.classes[class].max_rate);
}

static uint64_t owner_opens(const struct reference_queue *queue, uint32_t owner)
{
    uint64_t time = 0;
    for (uint32_t node = owner; node < REFERENCE_NODES; node = queue->nodes[node].parent)
        time = max64(time, opens_at(queue->owners[node].cap_full_at, node_cap(queue, node)));
    return time;
}

/* The set of an owner's classes that have a packet, and credit. */
static uint32_t open_classes(const struct reference_queue *queue, uint32_t owner, uint64_t now)
{
    uint32_t classes = 0;
    EACH_PACKET (each, queue)
        classes |= (uint32_t)(each->owner == owner) << each->class;
    FOR_EACH_BIT (class, classes)
        classes &= ~((uint32_t)(class_opens(queue, owner, class) > now) << class);
    return classes;
}

uint64_t reference_next_start(const struct reference_queue *queue)
{
    uint64_t time = UINT64_MAX;
    for (uint32_t owner = 0; owner < OWNERS; owner++)
        FOR_EACH_BIT (class, open_classes(queue, owner, UINT64_MAX))
            time = min64(time, max64(owner_opens(queue, owner), class_opens(queue, owner, class)));
    return max64(time, (uint64_t)(queue->wire_free / queue->rules.rate.milli));
}

uint64_t reference_lateness(const struct reference_queue *queue)
{
    fine_time longest = 0;
    for (uint32_t node = 0; node < queue->rules.node_count; node++)
        for (uint32_t class = 0; class < queue->rules.class_count; class ++)
            longest =
                later(longest, time_at_lowest_cap(queue, node, class, 1, on_wire(queue, 9000)));
    return (uint64_t)(longest >> FINE_BITS) / 16;
}

/* The packet that a class would send next: its oldest, or that of the flow whose turn it is. */
static const struct reference_packet *head_of(struct reference_queue *queue, uint32_t owner,
                                              uint32_t class)
{
    struct reference_flow *flows = queue->owners[owner].classes[class].flows;
    while (queue->rules.classes[class].queue == QUEUE_FQ_CODEL) {
        struct reference_flow *first = flows;
        for (struct reference_flow *each = flows; each < flows + REFERENCE_FLOWS; each++)
            if (each->list && (!first->list || each->list < first->list ||
                               (each->list == first->list && each->joined < first->joined)))
                first = each;
        const struct tally sum = tally(queue, owner, class, ANY, (uint32_t)(first - flows));
        if (first->deficit <= 0) {
            first->deficit += on_wire(queue, FULL_FRAME);
            join_list(queue, first, false);
        } else if (sum.packets) {
            return sum.oldest;
        } else if (first->list == NEW_FLOW) {
            join_list(queue, first, false);
        } else {
            first->list = 0;
        }
    }
    return tally(queue, owner, class, ANY, ANY).oldest;
}

/* The set of classes with weights that stand together with this one. */
static uint32_t step_of(const struct engine_rules *rules, uint32_t class)
{
    uint32_t step = 0;
    for (uint32_t i = class; i < rules->class_count && rules->classes[i].weight; i--)
        step |= 1U << i;
    for (uint32_t i = class; i < rules->class_count && rules->classes[i].weight; i++)
        step |= 1U << i;
    return step;
}

static uint32_t patience_of(const struct engine_rules *rules, uint32_t class)
{
    return rules->scheduler == SCHEDULER_IMPATIENCE ? rules->classes[class].impatience : 0;
}

static uint32_t next_class(struct reference_queue *queue, uint32_t owner, uint32_t open)
{
    const struct reference_class *classes = queue->owners[owner].classes;
    uint32_t chosen = (uint32_t)__builtin_ctz(open);
    if (queue->rules.scheduler == SCHEDULER_FIFO) {
        FOR_EACH_BIT (class, open)
            if (head_of(queue, owner, class) < head_of(queue, owner, chosen))
                chosen = class;
        return chosen;
    }
    FOR_EACH_BIT (class, open)
        if (patience_of(&queue->rules, class) &&
            classes[class].counter >= patience_of(&queue->rules, class))
            return class;
    FOR_EACH_BIT (peer, open & step_of(&queue->rules, chosen))
        if (classes[peer].lead < classes[chosen].lead)
            chosen = peer;
    return chosen;
}

struct codel_step {
    struct reference_packet packet;
    uint64_t interval;
    bool may_drop;
};

static struct codel_step codel_take(struct reference_queue *queue, struct reference_packet like,
                                    uint64_t now)
{
    const struct class_rules *rules = &queue->rules.classes[like.class];
    const uint32_t full_frame = on_wire(queue, FULL_FRAME);
    const fine_time three_frames =
        time_at_lowest_cap(queue, like.owner, like.class, 3, 3 * full_frame);
    const uint64_t target = rules->target_ns
                                ? rules->target_ns
                                : max64(5000000, (uint64_t)(three_frames / 2 >> FINE_BITS));
    struct codel_step step = {
        take_out(queue, tally(queue, like.owner, like.class, ANY, like.flow).oldest),
        rules->interval_ns ? rules->interval_ns
                           : 100000000 + (rules->target_ns ? 0 : target - 5000000),
        false};
    struct reference_flow *flow = flow_of(queue, like);
    const bool was_above = flow->is_above;
    flow->is_above = now - step.packet.arrival >= target &&
                     tally(queue, like.owner, like.class, ANY, like.flow).wire_bytes > full_frame;
    if (flow->is_above && !was_above)
        flow->above_until = now + step.interval;
    step.may_drop = flow->is_above && now >= flow->above_until;
    return step;
}

static uint64_t codel_gap(const struct reference_flow *flow, uint64_t interval)
{
    return (uint64_t)((double)interval / sqrt(flow->drops));
}

/* RFC 8289. A packet that is marked in place of being dropped ends the dropping at once. */
static struct reference_packet codel_send(struct reference_queue *queue,
                                          struct reference_packet head, uint64_t now, bool *marked)
{
    struct reference_flow *flow = flow_of(queue, head);
    const bool ecn = queue->rules.classes[head.class].ecn;
    struct codel_step step = codel_take(queue, head, now);
    if (step.may_drop && !flow->dropping) {
        const uint32_t recent = flow->drops - flow->drops_on_entry;
        const bool soon_after = (int64_t)(now - flow->next_drop) < (int64_t)(16 * step.interval);
        flow->drops = flow->drops_on_entry = recent > 1 && soon_after ? recent : 1;
        flow->next_drop = now + codel_gap(flow, step.interval);
        *marked = ecn && step.packet.ecn;
        if (!*marked) {
            drop(queue, step.packet, DROP_AQM);
            step = codel_take(queue, head, now);
        }
        flow->dropping = step.may_drop;
        return step.packet;
    }
    while (step.may_drop && now >= flow->next_drop && !*marked) {
        flow->drops++;
        *marked = ecn && step.packet.ecn;
        if (!*marked) {
            drop(queue, step.packet, DROP_AQM);
            step = codel_take(queue, head, now);
        }
        if (step.may_drop)
            flow->next_drop += codel_gap(flow, step.interval);
    }
    flow->dropping &= step.may_drop;
    return step.packet;
}

static void charge_everyone(struct reference_queue *queue, struct reference_packet packet,
                            uint32_t open, uint64_t now)
{
    const struct engine_rules *rules = &queue->rules;
    struct reference_class *classes = queue->owners[packet.owner].classes,
                           *served = &classes[packet.class];
    const uint32_t bytes = on_wire(queue, packet.length);
    FOR_EACH_BIT (class, open & ~(1U << packet.class))
        classes[class].counter += patience_of(rules, class) > 0;
    served->counter -= min64(served->counter, patience_of(rules, packet.class));
    const uint64_t lead = served->lead;
    FOR_EACH_BIT (peer, step_of(rules, packet.class))
        classes[peer].lead -= min64(classes[peer].lead, lead);
    if (rules->classes[packet.class].weight)
        served->lead = (UINT64_C(1) << 29) / rules->classes[packet.class].weight * bytes;
    flow_of(queue, packet)->deficit -= bytes;
    charge(&served->cap_full_at, rules->classes[packet.class].max_rate, bytes, now);
    for (uint32_t node = packet.owner; node < REFERENCE_NODES; node = queue->nodes[node].parent)
        charge(&queue->owners[node].cap_full_at, node_cap(queue, node), bytes, now);
}

static void count_sent(struct reference_queue *queue, struct reference_packet packet, bool marked)
{
    const struct rate rate = queue->rules.rate;
    const unsigned __int128 wait =
        queue->wire_free - (unsigned __int128)packet.arrival * rate.milli;
    uint32_t bucket = 0;
    while (wait / rate.milli >> bucket)
        bucket++;
    queue->stats.classes[packet.class].waits[bucket]++;
    queue->stats.classes[packet.class].wait_ns += (double)wait / (double)rate.milli;
    account_of(queue, packet)->sent++;
    account_of(queue, packet)->sent_bytes += packet.length;
    account_of(queue, packet)->marked += marked;
    queue->owners[packet.owner].sent++;
    queue->owner_on_wire = packet.owner;
    const unsigned __int128 wire_time =
        (unsigned __int128)(rate.unit == RATE_BITS ? on_wire(queue, packet.length) * 8 : 1) *
        1000000000000;
    queue->wire_free += wire_time;
    queue->wire_ns += (double)wire_time / (double)rate.milli;
}

uint8_t reference_serve(struct reference_queue *queue, uint64_t start, uintptr_t id)
{
    assert_non_null(find_packet(queue, id));
    const uint32_t owner = find_packet(queue, id)->owner, open = open_classes(queue, owner, start);
    assert_true(open && owner_opens(queue, owner) <= start);
    assert_true(owner == THE_PORT || !open_classes(queue, THE_PORT, start));
    reference_reach(queue, start);

    const uint32_t class = next_class(queue, owner, open);
    const struct class_rules *rules = &queue->rules.classes[class];
    const struct reference_packet *head = head_of(queue, owner, class);
    bool marked = false;
    const struct reference_packet packet = rules->queue == QUEUE_FIFO
                                               ? take_out(queue, head)
                                               : codel_send(queue, *head, start, &marked);
    assert_int_equal(packet.id, id);
    marked |= rules->l4s_threshold_ns && packet.ecn == ECN_ECT1 &&
              start - packet.arrival > rules->l4s_threshold_ns;
    charge_everyone(queue, packet, open, start);
    count_sent(queue, packet, marked);
    return lane_of(class, packet.colour) | (marked ? MARK_CONGESTED : 0);
}
