/* A service: the tree chooses a node, the scheduler a class, and CoDel has the last word. */
#include "dataplane/engine/linked/queue.h"
#include "dataplane/engine/linked/tree.h"

static uint32_t class_with_oldest_head(const struct store *store, const struct node *node,
                                       uint32_t lanes)
{
    uint64_t oldest = UINT64_MAX;
    uint32_t chosen = 0;
    FOR_EACH_BIT (lane, waiting_classes(lanes)) {
        const uint64_t order =
            queue_head(store, seat_of(store, node, mark_class(lane))).place->order;
        chosen = order < oldest ? mark_class(lane) : chosen;
        oldest = min64(order, oldest);
    }
    return chosen;
}

static uint32_t choose_class(const struct engine *engine, const struct node *node, uint32_t lanes)
{
    const struct store *store = engine->store;
    if (engine->rules.scheduler == SCHEDULER_FIFO)
        return class_with_oldest_head(store, node, lanes);
    FOR_EACH_BIT (class, engine->impatient)
        if (lanes & class_lanes(class) &&
            node_standing(store, node, class)->turn >= engine->rules.classes[class].impatience)
            return class;
    const uint32_t first = (uint32_t)__builtin_ctz(lanes) / COLOURS;
    const uint32_t peers = store->plans[first].peers;
    if (!peers)
        return first;
    const uint64_t clock = *step_clock(store, node, first);
    uint64_t least = UINT64_MAX;
    FOR_EACH_BIT (lane, waiting_classes(lanes) & peers)
        least =
            min64(least, (max64(node_standing(store, node, lane / COLOURS)->turn, clock) - clock) *
                                 MAX_CLASSES +
                             lane / COLOURS);
    return least % MAX_CLASSES;
}

/* `lanes` could have been served. A class that waits for its own cap loses no patience. */
static void charge_class(const struct engine *engine, struct node *node, uint32_t served,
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
        /* A class starts no earlier than the clock, so an idle one builds up no credit. */
        uint64_t *clock = step_clock(store, node, served);
        *clock = max64(*clock, standing->turn);
        standing->turn = *clock + plan->byte_share * bytes;
        if (SELDOM(*clock > LONGEST_CLOCK)) {
            FOR_EACH_BIT (lane, plan->peers)
                node_standing(store, node, lane / COLOURS)->turn =
                    class_lead(store, node, lane / COLOURS);
            *clock = 0;
        }
    }
    if (store->capped & class_lanes(served))
        bucket_charge(&standing->cap, plan->cap,
                      capped_amount(engine->rules.classes[served].max_rate, bytes), now);
}

/* Whether the packet, just taken from its flow, may have waited too long. */
IN_LINE bool may_be_overdue(const struct store *store, struct seat seat, struct found head,
                            uint64_t now)
{
    return now - head.place->arrival >= seat.plan->least_target_ns &&
           head.flow->bytes > store->full_frame;
}

/* CoDel's interval if it has; else 0. */
static uint64_t overdue_interval(const struct engine *engine, struct seat seat, struct found head,
                                 uint64_t now)
{
    if (!may_be_overdue(engine->store, seat, head, now))
        return 0;
    const struct class_rules *rules = &engine->rules.classes[seat.class];
    const uint64_t target = seat.plan->least_target_ns;
    const uint64_t frames =
        ticks_ns(slowest_time(seat, 3, UINT64_C(3) * engine->store->full_frame) / 2);
    const uint64_t growth = rules->target_ns ? 0 : max64(frames, target) - target;
    if (now - head.place->arrival < target + growth)
        return 0;
    return rules->interval_ns ? rules->interval_ns : CODEL_INTERVAL_NS + growth;
}

struct departure {
    const struct place *place;
    bool congested;
};

/* Drops from a flow's head as CoDel says, and returns what is to be sent. A flow's last stays. */
static struct departure apply_codel(struct engine *engine, struct node *node, struct found head,
                                    uint64_t now)
{
    const struct seat seat = seat_of(engine->store, node, mark_class(head.place->lane));
    struct codel *codel = &head.flow->codel;
    for (enum codel_verdict verdict = CODEL_PASS;;) {
        const uint64_t interval = overdue_interval(engine, seat, head, now);
        if (!interval)
            codel_relax(codel);
        if (!interval || verdict == CODEL_FIRST_DROP)
            return (struct departure){head.place, false};
        if (verdict == CODEL_DROP)
            codel_schedule(codel, codel->next_drop, interval);
        verdict = codel_judge(codel, now, interval);
        if (verdict == CODEL_PASS)
            return (struct departure){head.place, false};
        if (engine->rules.classes[seat.class].ecn && head.place->ecn != ECN_NOT_CAPABLE) {
            if (verdict == CODEL_DROP)
                codel_schedule(codel, codel->next_drop, interval);
            return (struct departure){head.place, true};
        }
        lose(engine, node, head.place, DROP_AQM);
        count_gone(engine, node, head.place->lane, node->parent);
        head.place = oldest_packet(&head.flow->packets);
        queue_remove(engine, seat, head);
    }
}

IN_LINE void put_on_wire(struct engine *engine, struct seat seat, struct departure departure,
                         bool in_tree)
{
    const uint64_t wait = engine->wire_free.ns - departure.place->arrival;
    const uint32_t lane = departure.place->lane, length = departure.place->length;
    start_service(engine, departure.place->handle, length, lane, departure.place->arrival);
    if (SELDOM(departure.congested ||
               (wait > seat.plan->l4s_threshold_ns && departure.place->ecn == ECN_ECT1))) {
        engine->ready_marks[engine->ready_count - 1] |= MARK_CONGESTED;
        engine->accounts[lane].marked++;
        seat.node->stats.marked++;
    }
    engine->accounts[lane].sent++;
    if (in_tree) {
        seat.node->stats.sent++;
        seat.node->stats.sent_bytes += length;
        seat.node->stats.wait_ns += (double)(int64_t)wait;
    }
    count_gone(engine, seat.node, lane, in_tree);
}

IN_LINE void serve_node(struct engine *engine, struct node *node, uint32_t lanes, uint64_t now,
                        bool in_tree)
{
    struct store *store = engine->store;
    struct seat seat = seat_of(store, node, (uint32_t)__builtin_ctz(lanes) / COLOURS);
    if (!store->is_strict || seat.plan->peers)
        seat = seat_of(store, node, choose_class(engine, node, lanes));
    const struct found head = queue_head(store, seat);
    queue_remove(engine, seat, head);
    struct departure departure = {head.place, false};
    if (head.flow && may_be_overdue(store, seat, head, now))
        departure = apply_codel(engine, node, head, now);
    else if (head.flow)
        codel_relax(&head.flow->codel);
    const uint32_t bytes = wire_bytes(&engine->shaper, departure.place->length);
    put_on_wire(engine, seat, departure, in_tree);

    if (head.flow)
        head.flow->deficit -= bytes;
    if (seat.plan->is_charged)
        charge_class(engine, node, seat.class, lanes, bytes, now);
    store->on_wire = offset_of(store, node);
    if (in_tree)
        tree_charge(store, node, bytes, now);
}

uint32_t linked_serve(struct engine *engine, uint64_t before, uint32_t most)
{
    struct store *store = engine->store;
    struct node *port = port_node(store);
    while (engine->waiting && engine->wire_free.ns < before && engine->ready_count < most) {
        const uint64_t now = engine->wire_free.ns;
        if (store->wheel)
            tree_wake(store, now);
        uint64_t unused = 0;
        const uint32_t lanes = open_lanes(store, port, now, &unused);
        if (lanes) {
            serve_node(engine, port, lanes, now, false);
        } else if (tree_is_ready(store)) {
            struct node *leaf = tree_next(store);
            serve_node(engine, leaf, open_lanes(store, leaf, now, &unused), now, true);
        } else if (linked_next_start(engine) < before) {
            forfeit_credit(engine, linked_next_start(engine));
        } else {
            break;
        }
    }
    flush_losses(engine, store);
    return engine->ready_count;
}
