/* What flows and rounds do off the usual path: begin, end, and name their fattest. */
#include "dataplane/engine/linked/fetch.h"

enum { FEW_FLOWS = 4 }; /* are looked through sooner than kept in bins */

static struct flow *flow_ahead(const struct store *store, uint32_t steps)
{
    const offset ahead = store->hand + steps * (offset)sizeof(struct flow);
    return at(store,
              ahead < store->flows.end ? ahead : ahead - store->flows.end + store->flows.first);
}

/* A fifth of the flows are always empty, so the hand takes at most five steps on average. */
static struct flow *forget_empty_flow(struct store *store)
{
    struct flow *flow;
    do {
        flow = flow_ahead(store, 1);
        store->hand = offset_of(store, flow);
    } while (flow->bytes);
    offset *chain = flow_chain(store, flow->queue, flow->key);
    while (*chain != offset_of(store, flow))
        chain = &((struct flow *)at(store, *chain))->same_hash;
    *chain = flow->same_hash;
    list_remove(&flow->turn);
    const struct flow *soon = flow_ahead(store, FETCH_STEPS);
    fetch(flow_chain(store, soon->queue, soon->key));
    fetch_flow(flow_ahead(store, 2 * FETCH_STEPS));
    return flow;
}

struct flow *flow_create(struct store *store, offset queue, uint64_t key)
{
    struct flow *flow = store->flows.unused < store->flows.end
                            ? pool_take(store, &store->flows, sizeof *flow)
                            : forget_empty_flow(store);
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
    round->has_bins = false;
    pool_give(store, &store->rounds, &round->new_flows);
    queue->round = 0;
}

struct flow *round_survey(struct store *store, struct round *round, uint32_t colour)
{
    const struct link *const lists[] = {&round->new_flows, &round->old_flows};
    struct flow *fattest = NULL, *few[FEW_FLOWS];
    uint64_t most = 0;
    uint32_t seen = 0;
    for (uint32_t i = 0; i < COUNT_OF(lists); i++) {
        for (struct link *turn = link_next(lists[i]); turn != lists[i]; turn = link_next(turn)) {
            struct flow *flow = OWNER_OF(turn, struct flow, turn);
            const bool counts =
                colour == COMMITTED || !link_is_alone(&flow->packets.colours[EXCESS]);
            fattest = counts * flow->bytes > most ? flow : fattest;
            most = max64(counts * flow->bytes, most);
            round->has_bins = seen == FEW_FLOWS;
            if (round->has_bins)
                flow_refile(store, round, flow, true);
            else
                few[seen++] = flow;
        }
    }
    while (round->has_bins && seen)
        flow_refile(store, round, few[--seen], true);
    return fattest;
}
