/* The reference's live changes. */
#include <stdlib.h>

#include "tests/unit/reference_parts.h"

static void add_class_stats(struct class_stats *sum, const struct class_stats *part)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++)
        account_add(&sum->colours[colour], &part->colours[colour]);
    sum->wait_ns += part->wait_ns;
    for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
        sum->waits[bucket] += part->waits[bucket];
}

/* A debt is kept, up to what a full frame at the new cap could cause. */
static void keep_debt(const struct reference_queue *queue, fine_time *full_at, fine_time old,
                      struct rate cap, uint64_t now)
{
    const fine_time most = ((fine_time)(now + credit_ns(cap)) << FINE_BITS) +
                           time_at(cap, 1, on_wire(queue, FULL_FRAME));
    if (cap.unit)
        *full_at = later(*full_at, old < most ? old : most);
}

static void keep_classes(struct reference_queue *queue, uint32_t to,
                         const struct reference_queue *old, uint32_t from, const uint8_t heirs[])
{
    for (uint32_t class = 0; class < old->rules.class_count; class ++) {
        const struct class_rules *was = &old->rules.classes[class];
        const struct class_rules *is = &queue->rules.classes[heirs[class]];
        const struct reference_class *before = &old->owners[from].classes[class];
        struct reference_class *after = &queue->owners[to].classes[heirs[class]];
        if (queue->rules.scheduler == SCHEDULER_IMPATIENCE && is->impatience == was->impatience &&
            tally(old, from, class, ANY, ANY).packets)
            after->counter = max64(after->counter, before->counter);
        if (is->weight == was->weight)
            after->lead = max64(after->lead, before->lead);
        keep_debt(queue, &after->cap_full_at, before->cap_full_at, is->max_rate,
                  (uint64_t)(queue->wire_free / queue->rules.rate.milli));
    }
}

/* Flows join in the order of their oldest packets. Packets that had no flow queue go first. */
static void keep_packet(struct reference_queue *queue, struct reference_packet packet,
                        const struct reference_flow *before, enum queue_kind was)
{
    const enum queue_kind is = queue->rules.classes[packet.class].queue;
    const bool had_flow = packet.flow != 0;
    packet.flow = is == QUEUE_FQ_CODEL ? packet.flow : 0;
    queue->packets[queue->waiting++] = packet;
    struct reference_flow *flow = flow_of(queue, packet);
    if (is != QUEUE_FIFO && !flow->list) {
        *flow = was == QUEUE_FIFO ? (struct reference_flow){0} : *before;
        join_list(queue, flow, !had_flow || before->list == NEW_FLOW);
        flow->deficit = had_flow ? before->deficit : 0;
    }
    if (!had_flow)
        flow->deficit += on_wire(queue, packet.length);
}

void reference_change(struct reference_queue *queue, uint64_t now, const struct engine_rules *rules,
                      const uint8_t heirs[], const uint32_t node_heirs[])
{
    struct reference_queue *old AUTO_FREE = must_allocate(1, sizeof *old);
    *old = *queue;
    queue->rules = *rules;
    for (uint32_t node = 0; node < rules->node_count; node++)
        queue->nodes[node] = rules->nodes[node];
    const uint64_t old_rate = old->rules.rate.milli;
    if (old_rate && rules->rate.milli != old_rate)
        queue->wire_free = (queue->wire_free + old_rate - 1) / old_rate * rules->rate.milli;
    memset(queue->stats.classes, 0, sizeof queue->stats.classes);
    for (uint32_t class = 0; class < old->rules.class_count; class ++)
        add_class_stats(&queue->stats.classes[heirs[class]], &old->stats.classes[class]);

    memset(queue->owners, 0, sizeof queue->owners);
    keep_classes(queue, THE_PORT, old, THE_PORT, heirs);
    uint32_t goes_to[OWNERS] = {[THE_PORT] = THE_PORT};
    queue->owner_on_wire = THE_PORT;
    for (uint32_t node = 0; node < old->rules.node_count; node++) {
        const uint32_t heir = node_heirs[node];
        goes_to[node] = rules->node_count ? rules->default_node : THE_PORT;
        if (!is_leaf(old, node) || !is_leaf(queue, heir))
            continue;
        goes_to[node] = heir;
        queue->owners[heir].sent = old->owners[node].sent;
        queue->owners[heir].dropped = old->owners[node].dropped;
        keep_debt(queue, &queue->owners[heir].cap_full_at, old->owners[node].cap_full_at,
                  node_cap(queue, heir), now);
        keep_classes(queue, heir, old, node, heirs);
        queue->owner_on_wire = old->owner_on_wire == node ? heir : queue->owner_on_wire;
    }

    queue->waiting = 0;
    EACH_PACKET (each, old) {
        struct reference_packet packet = *each;
        packet.class = heirs[each->class];
        packet.owner = goes_to[each->owner];
        packet.ecn = rules_fit_rings(&old->rules) ? ECN_NOT_CAPABLE : each->ecn;
        keep_packet(queue, packet, flow_of(old, *each), old->rules.classes[each->class].queue);
    }
}
