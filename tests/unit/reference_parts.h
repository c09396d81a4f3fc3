/* What the reference's admission, service and live changes have in common. */
#pragma once

#include <string.h>

#include "dataplane/base/util.h"
#include "tests/unit/reference_queue.h"

#include "tests/unit/support.h"

#define ANY UINT32_MAX
#define EACH_PACKET(each, queue)                                   \
    for (const struct reference_packet *(each) = (queue)->packets; \
         (each) < (queue)->packets + (queue)->waiting; (each)++)

enum { FINE_BITS = 24, FULL_FRAME = 1514 };

struct tally {
    uint64_t packets, bytes, wire_bytes;
    const struct reference_packet *oldest;
};

static inline uint32_t on_wire(const struct reference_queue *queue, uint32_t length)
{
    return (uint32_t)((int32_t)max32(length, 60) + queue->rules.overhead);
}

static inline struct tally tally(const struct reference_queue *queue, uint32_t owner,
                                 uint32_t class, uint32_t colour, uint32_t flow)
{
    struct tally sum = {0};
    EACH_PACKET (each, queue) {
        if (each->owner != owner || (class != ANY && each->class != class) ||
            (colour != ANY && each->colour != colour) || (flow != ANY && each->flow != flow))
            continue;
        sum = (struct tally){sum.packets + 1, sum.bytes + each->length,
                             sum.wire_bytes + on_wire(queue, each->length),
                             sum.oldest ? sum.oldest : each};
    }
    return sum;
}

/* NULL if it is not waiting. */
static inline const struct reference_packet *find_packet(const struct reference_queue *queue,
                                                         uintptr_t id)
{
    EACH_PACKET (each, queue)
        if (each->id == id)
            return each;
    return NULL;
}

static inline struct account *account_of(struct reference_queue *queue,
                                         struct reference_packet packet)
{
    return &queue->stats.classes[packet.class].colours[packet.colour];
}

static inline struct reference_flow *flow_of(struct reference_queue *queue,
                                             struct reference_packet packet)
{
    return &queue->owners[packet.owner].classes[packet.class].flows[packet.flow];
}

static inline void join_list(struct reference_queue *queue, struct reference_flow *flow,
                             bool is_new)
{
    flow->list = is_new ? NEW_FLOW : OLD_FLOW;
    flow->joined = queue->joins++;
}

static inline bool is_leaf(const struct reference_queue *queue, uint32_t node)
{
    bool leaf = node < queue->rules.node_count;
    for (uint32_t i = 0; i < queue->rules.node_count; i++)
        leaf &= queue->nodes[i].parent != node;
    return leaf;
}

static inline fine_time time_at(struct rate rate, uint64_t packets, uint64_t bytes)
{
    if (!rate.unit)
        return 0;
    const fine_time second = (fine_time)1000 * NS_PER_SECOND << FINE_BITS;
    return rate.unit == RATE_BITS ? 8 * second / rate.milli * bytes : second / rate.milli * packets;
}

static inline struct rate node_cap(const struct reference_queue *queue, uint32_t node)
{
    while (node != NO_NODE && !queue->nodes[node].max_bps)
        node = queue->nodes[node].parent;
    if (node != NO_NODE)
        return (struct rate){queue->nodes[node].max_bps * 1000, RATE_BITS};
    return queue->rules.rate.unit == RATE_BITS ? queue->rules.rate : (struct rate){0};
}

static inline uint64_t credit_ns(struct rate cap)
{
    return max64(1000000, (uint64_t)(time_at(cap, 2, 3000) >> FINE_BITS));
}

static inline fine_time later(fine_time a, fine_time b)
{
    return a > b ? a : b;
}

static inline fine_time time_at_lowest_cap(const struct reference_queue *queue, uint32_t owner,
                                           uint32_t class, uint64_t packets, uint64_t bytes)
{
    fine_time time = later(time_at(queue->rules.rate, packets, bytes),
                           time_at(queue->rules.classes[class].max_rate, packets, bytes));
    for (uint32_t node = owner; node < REFERENCE_NODES; node = queue->nodes[node].parent)
        time = later(time, time_at(node_cap(queue, node), packets, bytes));
    return time;
}

struct reference_packet take_out(struct reference_queue *queue,
                                 const struct reference_packet *packet);

/* Asserts that the engine dropped this packet next. */
void drop(struct reference_queue *queue, struct reference_packet packet, enum drop_reason reason);
