/* Laying the store out in one block, and copying it. */
#include "dataplane/engine/linked/store.h"

#include <string.h>

/* Beyond five for every four places, so that a full buffer of flows leaves some remembered. */
enum { SPARE_FLOWS = 256 };
enum { CACHED_NODES = 1000 };

static offset reserve(size_t *used, size_t count, size_t size)
{
    const size_t start = *used;
    *used += whole_lines(count * size);
    return (offset)start;
}

static struct pool reserve_pool(size_t *used, size_t count, size_t size)
{
    const offset first = reserve(used, count, size);
    return (struct pool){first, first, (offset)(first + count * size), 0};
}

/* An upper bound, which needs no memory to work out: it is exact if parents come in order. */
static uint32_t count_parents(const struct engine_rules *rules)
{
    uint32_t last = 0, changes = 0;
    for (uint32_t i = 0; i < rules->node_count; i++) {
        const uint32_t parent = rules->nodes[i].parent;
        last = parent == NO_NODE ? last : max32(last, parent + 1);
        changes += parent != NO_NODE && (i == 0 || parent != rules->nodes[i - 1].parent);
    }
    return min32(last, changes);
}

/* Returns the size of the whole. `children` is where the nodes' dividers go. */
static size_t lay_out(struct store *store, const struct engine_rules *rules, uint32_t places,
                      offset *children)
{
    size_t node_bytes = sizeof(struct node), used = whole_lines(sizeof *store), with_flows = 0;
    for (uint32_t class = 0; class < rules->class_count; class ++) {
        store->plans[class].queue_at = (uint32_t)node_bytes;
        node_bytes += sizeof(struct queue) +
                      class_has_standing(&rules->classes[class]) * sizeof(struct standing);
        with_flows += rules->classes[class].queue != QUEUE_FIFO;
    }
    const size_t nodes = (size_t)rules->node_count + 1;
    store->node_bytes = (uint32_t)whole_lines(node_bytes);
    store->port = reserve(&used, nodes, store->node_bytes);
    if (rules->node_count) {
        store->wheel = reserve(&used, 1, sizeof(struct wheel));
        store->forebears = reserve(&used, nodes, sizeof(offset));
        store->successors = reserve(&used, nodes, sizeof(offset));
        *children = reserve(&used, count_parents(rules) + 1, sizeof(struct children));
    }
    const size_t flows = with_flows ? places + places / 4 + SPARE_FLOWS : 0;
    const size_t rounds = min64(places, nodes * with_flows);
    store->table_shift = (uint32_t)__builtin_clzll(2 * flows + 1);
    store->table = reserve(&used, UINT64_C(1) << (64 - store->table_shift), sizeof(offset));
    store->rounds = reserve_pool(&used, rounds, sizeof(struct round));
    store->flows = reserve_pool(&used, flows, sizeof(struct flow));
    store->hand = store->flows.first;
    store->places = reserve_pool(&used, places, sizeof(struct place));
    return used;
}

size_t linked_bytes(const struct engine_rules *rules, uint32_t places)
{
    struct store store = {0};
    offset children = 0;
    const size_t bytes = lay_out(&store, rules, places, &children);
    return bytes <= INT32_MAX ? bytes : 0;
}

static uint64_t cost_in(enum rate_unit unit, struct rate rate)
{
    return rate.unit == unit ? rate_cost(rate) : 0;
}

static void plan_class(const struct engine *engine, uint32_t class)
{
    const struct engine_rules *rules = &engine->rules;
    const struct class_rules *own = &rules->classes[class];
    const struct rate cap = own->max_rate;
    struct class_plan *plan = &engine->store->plans[class];
    plan->thresholds[COMMITTED] = NO_THRESHOLD;
    plan->thresholds[EXCESS] = own->threshold;
    plan->has_flows = own->queue != QUEUE_FIFO;
    plan->has_limit = own->limit.unit != LIMIT_NONE;
    plan->is_exempt = own->exempt;
    plan->is_charged = class_has_standing(own) || engine->impatient;
    plan->flow_mask = own->queue == QUEUE_FQ_CODEL ? UINT64_MAX : 0;
    plan->least_target_ns = own->target_ns ? own->target_ns : CODEL_TARGET_NS;
    plan->l4s_threshold_ns = own->l4s_threshold_ns ? own->l4s_threshold_ns : UINT64_MAX;
    plan->peers = weighted_neighbours(rules, class);
    plan->byte_share = weighted_byte(own);
    plan->cap = class_pace(cap);
    plan->byte_cost = max64(cost_in(RATE_BITS, cap), cost_in(RATE_BITS, rules->rate));
    plan->packet_cost = max64(cost_in(RATE_PACKETS, cap), cost_in(RATE_PACKETS, rules->rate));
    engine->store->capped |= cap.unit ? class_lanes(class) : 0;
}

static struct pace pace_in_bits(uint64_t bps)
{
    const struct rate rate = {min64(bps, UINT64_MAX / 1000) * 1000, RATE_BITS};
    return pace_of(rate_cost(rate), CREDIT_BYTES);
}

/* What a node without a `max` takes from the port: a weight, and a cap only if that is in bits. */
static struct pace port_pace(const struct store *store, struct rate rate)
{
    if (rate.unit == RATE_BITS)
        return pace_of(rate_cost(rate), CREDIT_BYTES);
    return (struct pace){max64(rate_cost(rate) / store->full_frame, 1), ENDLESS_CREDIT};
}

static void plant_tree(struct store *store, const struct engine_rules *rules, offset children)
{
    ((struct wheel *)at(store, store->wheel))->earliest = UINT64_MAX;
    port_node(store)->max = port_pace(store, rules->rate);
    store->looks_ahead = rules->node_count > CACHED_NODES;
    for (uint32_t i = 0; i < rules->node_count; i++) {
        const struct tree_node *plan = &rules->nodes[i];
        struct node *node = tree_node(store, i);
        struct node *parent =
            plan->parent == NO_NODE ? port_node(store) : tree_node(store, plan->parent);
        if (!parent->children) {
            parent->children = children;
            children += sizeof(struct children);
        }
        node->parent = offset_of(store, parent);
        uint32_t depth = 0;
        for (uint32_t above = i; above != NO_NODE; above = rules->nodes[above].parent)
            depth++;
        store->depth = max32(store->depth, depth);
        node->max = plan->max_bps ? pace_in_bits(plan->max_bps) : parent->max;
        node->min = pace_in_bits(plan->min_bps);
        node->slowest_cost = max64(parent->slowest_cost, plan->max_bps ? node->max.cost : 0);
        node->spare_span = span_for(node->max.cost, store->full_frame);
        node->assured_span =
            plan->min_bps ? span_for(node->min.cost, store->full_frame) : NO_MINIMUM;
    }
}

void linked_init(struct engine *engine, uint32_t places, void *memory)
{
    const struct engine_rules *rules = &engine->rules;
    struct store *store = engine->store = memory;
    offset children = 0;
    lay_out(store, rules, places, &children);
    store->full_frame = wire_bytes(&engine->shaper, rules->full_frame);
    for (uint32_t class = 0; class < rules->class_count; class ++)
        plan_class(engine, class);
    store->is_strict = rules->scheduler != SCHEDULER_FIFO && !engine->impatient;
    if (rules->node_count)
        plant_tree(store, rules, children);
}

void linked_copy(struct engine *to, const struct engine *from)
{
    const struct store *source = from->store;
    const struct pool used[] = {{.unused = source->rounds.unused}, source->flows, source->places};
    for (const struct pool *part = used; part < used + COUNT_OF(used); part++)
        memcpy(at(to->store, part->first), at(source, part->first), part->unused - part->first);
}

uint32_t linked_waiting(const struct engine *engine, uint32_t lane)
{
    const struct store *store = engine->store;
    return store->in_tree_by_lane[lane] +
           seat_of(store, port_node(store), mark_class(lane)).queue->counts[mark_colour(lane)];
}
