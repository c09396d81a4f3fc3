/* Where flows and rounds come from, and where they go. */
#include "dataplane/engine/linked/fetch.h"

/* There are more flows than places, so with none unused some must be idle. */
static struct flow *forget_longest_idle(struct store *store)
{
    struct flow *flow = OWNER_OF(link_next(&store->idle_flows), struct flow, fat);
    offset *chain = flow_chain(store, flow->queue, flow->key);
    while (*chain != offset_of(store, flow))
        chain = &((struct flow *)at(store, *chain))->same_hash;
    *chain = flow->same_hash;
    list_remove(&flow->turn);
    /* The next two will go the same way. */
    const struct link *next = link_next(&flow->fat);
    if (next != &store->idle_flows) {
        const struct flow *after = OWNER_OF(next, struct flow, fat);
        fetch(flow_chain(store, after->queue, after->key));
        fetch_flow(OWNER_OF(link_next(next), struct flow, fat));
    }
    return flow;
}

struct flow *flow_create(struct store *store, offset queue, uint64_t key)
{
    struct flow *flow = store->flows.unused < store->flows.end
                            ? pool_take(store, &store->flows, sizeof *flow)
                            : forget_longest_idle(store);
    offset *chain = flow_chain(store, queue, key);
    flow->key = key;
    flow->queue = queue;
    flow->same_hash = *chain;
    flow->codel = (struct codel){0};
    *chain = offset_of(store, flow);
    return flow;
}

void round_end(struct store *store, struct queue *queue)
{
    struct round *round = at(store, queue->round);
    list_splice(&round->old_flows, &round->new_flows);
    while (!link_is_alone(&round->old_flows))
        list_remove(link_next(&round->old_flows));
    pool_give(store, &store->rounds, &round->new_flows);
    queue->round = 0;
}
