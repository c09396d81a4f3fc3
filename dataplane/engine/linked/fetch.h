/*
 * Prefetching for a large tree, where a packet's way is a chain of cache misses: node, queue,
 * round, flow and place. Each step asks for the next link, some time after the step before it.
 * None of this changes what the engine does.
 */
#pragma once

#include "dataplane/engine/linked/queue.h"

enum { FETCH_STEPS = 4 };

IN_LINE void fetch(const void *line)
{
    __builtin_prefetch(line, 1);
}

IN_LINE void fetch_neighbours(const struct link *link)
{
    fetch(link_previous(link));
    fetch(link_next(link));
}

/* These two may be given a list's head, or nothing of the kind, so they name no member. */
IN_LINE void fetch_node(const void *node)
{
    fetch(node);
    fetch((const char *)node + offsetof(struct node, present));
    fetch((const char *)node + offsetof(struct node, stats.sent));
}

IN_LINE void fetch_flow(const void *flow)
{
    fetch(flow);
    fetch((const char *)flow + offsetof(struct flow, codel));
}

IN_LINE void fetch_heads(const struct packets *packets, bool successors)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const struct link *head = link_next(&packets->colours[colour]);
        fetch(successors ? link_next(head) : head);
        fetch(successors ? link_next(head) : (const void *)&((const struct place *)head)->length);
    }
}

/* One step on the way to the first packet of a class that has some. The node is at hand. */
IN_LINE void fetch_packet(const struct store *store, struct seat seat, uint32_t step)
{
    if (step == 0) {
        fetch(seat.queue);
        fetch_neighbours(&seat.node->fat);
    } else if (!seat.plan->has_flows) {
        if (step < 3)
            fetch_heads(&seat.queue->packets, step == 2);
    } else {
        const struct round *round = at(store, seat.queue->round);
        if (step == 1) {
            fetch(round);
            return;
        }
        const struct link *list =
            link_is_alone(&round->new_flows) ? &round->old_flows : &round->new_flows;
        const struct flow *flow = OWNER_OF(link_next(list), struct flow, turn);
        if (step == 2)
            fetch_flow(flow);
        else
            fetch_heads(&flow->packets, false);
    }
}

/* NULL if the link is a list's head, which lies outside the nodes. */
IN_LINE const struct node *node_with(const struct store *store, const struct link *link,
                                     size_t member)
{
    return offset_of(store, link) - store->port < store->wheel - store->port
               ? (const struct node *)((const char *)link - member)
               : NULL;
}

/* The leaves that will be served after this one each get their next step. */
IN_LINE void fetch_next_leaves(const struct store *store, const struct node *leaf,
                               const struct divider *divider)
{
    const struct link *link = link_next(&leaf->spare.link);
    if (link == &divider->due)
        link = link_next(&divider->sitting_out[leaf->spare_span]);
#pragma GCC unroll 4
    for (uint32_t step = FETCH_STEPS; step-- > 0; link = link_next(link)) {
        const struct node *next = node_with(store, link, offsetof(struct node, spare));
        if (!next || !next->present)
            return;
        fetch_packet(store, seat_of(store, next, (uint32_t)__builtin_ctz(next->present) / COLOURS),
                     step);
    }
    fetch_node(link);
}

/* The same for the leaves that will lose a packet after this one, which is the fattest. */
IN_LINE void fetch_next_victims(const struct engine *engine, const struct node *leaf)
{
    const struct store *store = engine->store;
    const struct link *link = link_next(&leaf->fat);
#pragma GCC unroll 4
    for (uint32_t step = FETCH_STEPS; step-- > 0; link = link_next(link)) {
        const struct node *next = node_with(store, link, offsetof(struct node, fat));
        if (!next)
            return;
        fetch_packet(store, seat_of(store, next, mark_class(cheapest_lane(engine, next->present))),
                     step);
    }
    fetch_node((const char *)link - offsetof(struct node, fat));
}
