/* A service: the tree chooses a node, the scheduler a class, and CoDel has the last word. */
#include "dataplane/engine/linked/queue.h"
#include "dataplane/engine/linked/tree.h"

static uint32_t class_with_oldest_head(const struct store *store, const struct node *node,
                                       uint32_t lanes)
{
    uint64_t oldest = UINT64_MAX;
    uint32_t chosen = 0;
    FOR_EACH_BIT (lane, waiting_classes(lanes)) {
        const uint64_t order = queue_head(store, node, mark_class(lane)).place->order;
        chosen = order < oldest ? mark_class(lane) : chosen;
        oldest = min64(order, oldest);
    }
    return chosen;
}

static inline uint32_t choose_class(const struct engine *engine, const struct node *node,
                                    uint32_t lanes)
{
    const struct store *store = engine->store;
    if (engine->rules.scheduler == SCHEDULER_FIFO)
        return class_with_oldest_head(store, node, lanes);
    FOR_EACH_BIT (class, engine->impatient)
        if (lanes & class_lanes(class) &&
            node_standing(store, node, class)->turn >= engine->rules.classes[class].impatience)
            return class;
    uint32_t chosen = (uint32_t)__builtin_ctz(lanes) / COLOURS;
    uint64_t least = UINT64_MAX;
    FOR_EACH_BIT (peer, store->plans[chosen].peers) {
        const uint64_t lead =
            lanes & class_lanes(peer) ? node_standing(store, node, peer)->turn : UINT64_MAX;
        chosen = lead < least ? peer : chosen;
        least = min64(lead, least);
    }
    return chosen;
}

/* `lanes` could have been served. A class that waits for its own cap loses no patience. */
static inline void charge_class(const struct engine *engine, struct node *node, uint32_t served,
                                uint32_t lanes, uint32_t bytes, uint64_t now)
{
    const struct store *store = engine->store;
    const struct class_plan *plan = &store->plans[served];
    FOR_EACH_BIT (class, engine->impatient) {
        uint64_t *counter = &node_standing(store, node, class)->turn;
        if (class == served)
            *counter -= min64(*counter, engine->rules.classes[class].impatience);
        else
            *counter += (lanes & class_lanes(class)) != 0;
    }
    struct standing *standing = node_standing(store, node, served);
    if (plan->peers) {
        /* Leads are kept from the class just served, so an idle one builds up no credit. */
        const uint64_t caught_up = standing->turn;
        FOR_EACH_BIT (peer, plan->peers) {
            uint64_t *lead = &node_standing(store, node, peer)->turn;
            *lead -= min64(*lead, caught_up);
        }
        standing->turn = plan->byte_share * bytes;
    }
    if (store->capped >> served & 1)
        bucket_charge(&standing->cap, plan->cap,
                      engine->rules.classes[served].max_rate.unit == RATE_BITS ? bytes : 1, now);
}

/* CoDel's interval if the packet, just taken from its flow, has waited too long; else 0. */
static inline uint64_t overdue_interval(const struct engine *engine, const struct node *node,
                                        struct found head, uint64_t now)
{
    const uint32_t class = mark_class(head.place->lane), full_frame = engine->store->full_frame;
    const struct class_rules *rules = &engine->rules.classes[class];
    const uint64_t wait = now - head.place->arrival;
    const uint64_t target = rules->target_ns ? rules->target_ns : CODEL_TARGET_NS;
    if (wait < target || head.flow->bytes <= full_frame)
        return 0;
    const uint64_t frames =
        ticks_ns(slowest_time(engine->store, node, class, 3, 3 * full_frame) / 2);
    const uint64_t growth = rules->target_ns ? 0 : max64(frames, target) - target;
    if (wait < target + growth)
        return 0;
    return rules->interval_ns ? rules->interval_ns : CODEL_INTERVAL_NS + growth;
}

/* Drops from a flow's head as CoDel says, and returns what is to be sent. A flow's last stays. */
static inline struct place *apply_codel(struct engine *engine, struct node *node, struct found head,
                                        uint64_t now, bool *congested)
{
    struct codel *codel = &head.flow->codel;
    const bool marks = engine->rules.classes[mark_class(head.place->lane)].ecn;
    for (enum codel_verdict verdict = CODEL_PASS;;) {
        const uint64_t interval = overdue_interval(engine, node, head, now);
        if (!interval) {
            codel_relax(codel);
            return head.place;
        }
        if (verdict == CODEL_FIRST_DROP)
            return head.place;
        if (verdict == CODEL_DROP)
            codel_schedule(codel, codel->next_drop, interval);
        verdict = codel_judge(codel, now, interval);
        if (verdict == CODEL_PASS)
            return head.place;
        if (marks && head.place->ecn != ECN_NOT_CAPABLE) {
            if (verdict == CODEL_DROP)
                codel_schedule(codel, codel->next_drop, interval);
            *congested = true;
            return head.place;
        }
        lose(engine, node, head.place, DROP_AQM);
        head.place = oldest_packet(&head.flow->packets);
        queue_remove(engine, node, head);
    }
}

static inline void put_on_wire(struct engine *engine, struct node *node, const struct place *place,
                               bool congested)
{
    const uint64_t wait = engine->wire_free.ns - place->arrival;
    struct account *account = &engine->accounts[place->lane];
    struct class_waits *waits = &engine->waits[mark_class(place->lane)];
    account->sent++;
    account->sent_bytes += place->length;
    account->marked += congested;
    waits->whole_ns += wait;
    waits->rest += (double)(int64_t)engine->wire_free.rest;
    waits->buckets[fine_wait_bucket(wait)]++;
    node->stats.sent++;
    node->stats.sent_bytes += place->length;
    node->stats.marked += congested;
    node->stats.wait_ns += (double)(int64_t)wait;

    engine->ready[engine->ready_count] = place->handle;
    engine->ready_lengths[engine->ready_count] = place->length;
    engine->ready_marks[engine->ready_count++] = place->lane | (congested ? MARK_CONGESTED : 0);
    engine->wire_free = wire_time_add(
        engine->wire_free, shaper_time(&engine->shaper, place->length), engine->shaper.divisor);
    engine->store->on_wire = offset_of(engine->store, node);
}

static inline void serve_node(struct engine *engine, struct node *node, uint32_t lanes,
                              uint64_t now)
{
    const uint32_t class = choose_class(engine, node, lanes), waiting = engine->waiting;
    const struct found head = queue_head(engine->store, node, class);
    queue_remove(engine, node, head);
    bool congested = false;
    const struct place *place =
        head.flow ? apply_codel(engine, node, head, now, &congested) : head.place;
    const uint64_t l4s_threshold = engine->rules.classes[class].l4s_threshold_ns;
    congested |= l4s_threshold && place->ecn == ECN_ECT1 && now - place->arrival > l4s_threshold;
    put_on_wire(engine, node, place, congested);

    const uint32_t bytes = wire_bytes(&engine->shaper, place->length);
    if (head.flow)
        head.flow->deficit -= bytes;
    charge_class(engine, node, class, lanes, bytes, now);
    if (!node->parent)
        return;
    leaf_resize(engine->store, node, node->stats.queued - (waiting - engine->waiting));
    tree_charge(engine->store, node, bytes, now);
}

uint32_t linked_serve(struct engine *engine, uint64_t before, uint32_t most)
{
    struct store *store = engine->store;
    while (engine->waiting && engine->wire_free.ns < before && engine->ready_count < most) {
        const uint64_t now = engine->wire_free.ns;
        if (store->wheel)
            tree_wake(store, now);
        uint64_t unused = 0;
        struct node *node = port_node(store);
        uint32_t lanes = open_lanes(store, node, now, &unused);
        if (!lanes && tree_is_ready(store)) {
            node = tree_next(store);
            lanes = open_lanes(store, node, now, &unused);
        }
        if (lanes) {
            serve_node(engine, node, lanes, now);
            continue;
        }
        const uint64_t next = linked_next_start(engine);
        if (next >= before)
            break;
        forfeit_credit(engine, next);
    }
    flush_losses(engine, store);
    return engine->ready_count;
}
