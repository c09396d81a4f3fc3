/* The engine against the plain reference, over random rules, arrivals and live changes. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/reference_queue.h"

#include "tests/unit/support.h"

enum { RUNS = 400, STEPS = 150, TICK = 1000 };

enum sharing { NO_SHARING, ALL_SHARING, MOSTLY_WEIGHTS, MOSTLY_CAPS };

struct pair {
    struct engine *engine;
    struct reference_queue reference;
    uint64_t seed, origin, now;
    uintptr_t last_id;
    enum sharing shares; /* whether the rules beyond the plain ones are drawn too */
    struct tree_node nodes[REFERENCE_NODES];
    struct subscriber_stats seen[REFERENCE_NODES];
};

static struct engine_rules plain_rules(uint64_t *seed)
{
    /* The first two end services on whole ticks, where arrivals tie with them. */
    static const struct rate rates[] = {{1000000000, RATE_PACKETS},
                                        {3000000000, RATE_PACKETS},
                                        {8000000000000, RATE_BITS},
                                        {4321987654321, RATE_BITS}};
    struct engine_rules rules = {.min_length = 60};
    rules.rate = rates[draw_below(seed, COUNT_OF(rates))];
    rules.overhead = draw_below(seed, 2) * 24;
    rules.buffer = 1 + draw_below(seed, draw_below(seed, 12) ? 40 : 600);
    rules.pushout = draw_below(seed, 3);
    rules.scheduler = draw_below(seed, 3);
    rules.class_count = 1 + draw_below(seed, draw_below(seed, 4) ? 4 : MAX_CLASSES);
    const bool ranked = draw_below(seed, 2), reserves = draw_below(seed, 2);
    for (uint32_t i = 0; i < rules.class_count; i++) {
        struct class_rules *class = &rules.classes[i];
        class->threshold = draw_below(seed, 3) ? draw_below(seed, rules.buffer + 1) : NO_THRESHOLD;
        class->impatience = draw_below(seed, 2) ? rules.class_count + draw_below(seed, 4) : 0;
        if (reserves && draw_below(seed, 2))
            class->reserve = draw_below(seed, (rules.buffer - 1) / rules.class_count + 1);
        class->loss_rank = ranked ? draw_below(seed, rules.class_count) : i;
    }
    return rules;
}

static bool one_in(uint64_t *seed, uint32_t chances)
{
    return !draw_below(seed, chances);
}

/* From a two-hundredth of the fastest port's rate to half of it. */
static uint64_t random_bps(uint64_t *seed)
{
    return UINT64_C(40000000) * (1 + draw_below(seed, one_in(seed, 2) ? 10 : 100)) + 7;
}

static void add_weight(uint64_t *seed, const struct engine_rules *rules, struct class_rules *class)
{
    if (rules->scheduler != SCHEDULER_FIFO && one_in(seed, 2)) {
        class->impatience = 0;
        class->weight = 1 + draw_below(seed, 3);
    }
}

static void add_cap(uint64_t *seed, struct class_rules *class)
{
    class->max_rate = one_in(seed, 4) ? (struct rate){30000000, RATE_PACKETS}
                                      : (struct rate){random_bps(seed) * 1000, RATE_BITS};
}

static void add_what_rings_keep(uint64_t *seed, const struct engine_rules *rules,
                                struct class_rules *class)
{
    if (rules->scheduler != SCHEDULER_FIFO && one_in(seed, 2))
        add_cap(seed, class);
    else
        add_weight(seed, rules, class);
    if (one_in(seed, 2))
        class->limit = (struct limit){1 + draw_below(seed, 24), LIMIT_PACKETS};
}

static void add_sharing(uint64_t *seed, const struct engine_rules *rules, struct class_rules *class)
{
    static const struct limit limits[] = {
        {8, LIMIT_PACKETS}, {6000, LIMIT_BYTES}, {9000, LIMIT_NS}};
    add_weight(seed, rules, class);
    if (one_in(seed, 4))
        add_cap(seed, class);
    if (one_in(seed, 3)) {
        class->limit = limits[draw_below(seed, COUNT_OF(limits))];
        class->limit.value *= 1 + draw_below(seed, 3);
    }
    class->queue = draw_below(seed, 3);
    class->target_ns = one_in(seed, 8) ? 0 : TICK * (1 + draw_below(seed, 8));
    class->interval_ns = one_in(seed, 8) ? 0 : TICK * (2 + draw_below(seed, 20));
    class->ecn = one_in(seed, 2);
    class->l4s_threshold_ns = one_in(seed, 4) ? 3 * TICK : 0;
    class->exempt = one_in(seed, 6);
}

static struct engine_rules random_rules(struct pair *pair)
{
    uint64_t *seed = &pair->seed;
    struct engine_rules rules = plain_rules(seed);
    if (!pair->shares || one_in(seed, 6))
        return rules;
    rules.overhead -= one_in(seed, 4) ? 20 : 0;
    if (pair->shares == MOSTLY_WEIGHTS && !one_in(seed, 4)) {
        for (uint32_t i = 0; i < rules.class_count; i++)
            add_weight(seed, &rules, &rules.classes[i]);
        return rules;
    }
    if (pair->shares == MOSTLY_CAPS && !one_in(seed, 4)) {
        for (uint32_t i = 0; i < rules.class_count; i++)
            add_what_rings_keep(seed, &rules, &rules.classes[i]);
        assert_true(rules_fit_rings(&rules));
        return rules;
    }
    for (uint32_t i = 0; i < rules.class_count; i++)
        add_sharing(seed, &rules, &rules.classes[i]);
    rules.node_count = one_in(seed, 2) ? 1 + draw_below(seed, REFERENCE_NODES) : 0;
    rules.default_node = rules.node_count - 1;
    rules.nodes = pair->nodes;
    for (uint32_t i = 0; i < rules.node_count; i++)
        pair->nodes[i] = (struct tree_node){i && one_in(seed, 2) ? draw_below(seed, i) : NO_NODE,
                                            one_in(seed, 3) ? random_bps(seed) / 4 : 0,
                                            one_in(seed, 4) ? 0 : random_bps(seed)};
    return rules;
}

static void note_losses(void *context, void *const handles[], uint32_t count)
{
    struct reference_queue *reference = context;
    assert_in_range(count, 1, ENGINE_BURST);
    for (uint32_t i = 0; i < count; i++)
        reference->lost[reference->lost_count++] = (uintptr_t)handles[i];
}

static void all_losses_are_explained(struct reference_queue *reference)
{
    assert_int_equal(reference->explained, reference->lost_count);
    reference->explained = reference->lost_count = 0;
}

/* A tree may start a service a little late, so its packets go one at a time, to learn when. */
static void serve_both(struct pair *pair, uint64_t before)
{
    struct reference_queue *reference = &pair->reference;
    const bool tree = reference->rules.node_count;
    const uint64_t lateness = reference_lateness(reference);
    for (uint64_t start = 0; (start = engine_next_start(pair->engine)) < before;) {
        void **handles = NULL;
        const uint32_t most = tree ? 1 : 1 + draw_below(&pair->seed, ENGINE_BURST);
        const uint32_t count =
            engine_serve(pair->engine, tree ? start + 1 : before, most, &handles);
        for (uint32_t i = 0; i < count; i++) {
            const uint64_t due = reference_next_start(reference);
            start = i ? due : start;
            assert_in_range(start, due, min64(due + lateness, before - 1));
            assert_int_equal(engine_ready_marks(pair->engine)[i],
                             reference_serve(reference, start, (uintptr_t)handles[i]));
        }
        engine_taken(pair->engine, pair->now, count);
        all_losses_are_explained(reference);
    }
    assert_true(reference_next_start(reference) >= before - min64(before, lateness));
}

/* Few enough flows that the engine remembers them all. */
static struct packet_id random_id(struct pair *pair)
{
    const struct engine_rules *rules = &pair->reference.rules;
    const uint32_t flows =
        min32(REFERENCE_FLOWS, 256 / rules->class_count / (rules->node_count + 1));
    return (struct packet_id){draw_below(&pair->seed, 1 + draw_below(&pair->seed, flows)),
                              draw_below(&pair->seed, rules->node_count + 1),
                              (uint8_t)draw_below(&pair->seed, 4)};
}

static void offer_both(struct pair *pair, uint32_t count)
{
    static const uint32_t sizes[] = {14, 60, 101, 476, 1514, 2047, 2048, 9000};
    void *handles[ENGINE_BURST] = {0};
    uint32_t lengths[ENGINE_BURST] = {0};
    uint8_t marks[ENGINE_BURST] = {0};
    struct packet_id ids[ENGINE_BURST] = {0};
    for (uint32_t i = 0; i < count; i++) {
        handles[i] = (void *)++pair->last_id;
        lengths[i] = sizes[draw_below(&pair->seed, COUNT_OF(sizes))];
        marks[i] = (uint8_t)draw_below(&pair->seed, pair->reference.rules.class_count * COLOURS);
        marks[i] |= draw_below(&pair->seed, 20) ? 0 : MARK_RED | EXCESS;
        ids[i] = random_id(pair);
    }
    engine_offer(pair->engine, pair->now, handles, lengths, marks, ids, count);
    reference_reach(&pair->reference, pair->now);
    for (uint32_t i = 0; i < count; i++)
        reference_offer(&pair->reference, pair->now, (uintptr_t)handles[i], lengths[i], marks[i],
                        ids[i]);
    all_losses_are_explained(&pair->reference);
}

/* Returns the old engine, which a tree still needs. */
static struct engine *change_both(struct pair *pair)
{
    struct engine_rules rules = pair->reference.rules;
    const bool only_the_buffer = draw_below(&pair->seed, 2);
    if (only_the_buffer)
        rules.buffer += draw_below(&pair->seed, 8);
    else
        rules = random_rules(pair);
    uint8_t heirs[MAX_CLASSES];
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        heirs[class] =
            (uint8_t)(only_the_buffer ? class : draw_below(&pair->seed, rules.class_count));
    uint32_t node_heirs[REFERENCE_NODES];
    const uint32_t shift = only_the_buffer ? 0 : draw_below(&pair->seed, 3);
    for (uint32_t node = 0; node < REFERENCE_NODES; node++)
        node_heirs[node] = node - shift < rules.node_count ? node - shift : NO_NODE;
    if (!only_the_buffer)
        memset(pair->seen, 0, sizeof pair->seen);

    struct engine *old = pair->engine;
    offer_both(pair, 0);
    pair->engine = engine_create(&rules, engine_occupancy(old, pair->now));
    engine_on_loss(pair->engine, note_losses, &pair->reference);
    engine_name_heirs(pair->engine, old, node_heirs);
    engine_adopt(pair->engine, old, heirs);
    reference_change(&pair->reference, pair->now, &rules, heirs, node_heirs);
    return old;
}

static void compare_subscribers(struct pair *pair)
{
    const struct reference_queue *reference = &pair->reference;
    for (uint32_t node = 0; node < reference->rules.node_count; node++) {
        const struct subscriber_stats got = engine_subscriber_stats(pair->engine, pair->now, node);
        uint64_t queued = 0;
        for (uint32_t i = 0; i < reference->waiting; i++)
            queued += reference->packets[i].owner == node;
        assert_int_equal(got.queued, queued);
        assert_int_equal(got.sent, reference->owners[node].sent);
        assert_int_equal(got.dropped, reference->owners[node].dropped);
        assert_in_range(got.busy_ns, pair->seen[node].busy_ns, pair->now - pair->origin);
        assert_in_range(got.capped_ns, pair->seen[node].capped_ns, pair->now - pair->origin);
        assert_in_range(got.held_ns, pair->seen[node].held_ns, got.busy_ns);
        pair->seen[node] = got;
    }
}

static void compare_accounts(struct pair *pair)
{
    static struct engine_stats got;
    const struct engine_stats *want = &pair->reference.stats;
    engine_snapshot(pair->engine, pair->now, &got);
    assert_int_equal(got.occupancy, reference_occupancy(&pair->reference, pair->now));
    assert_int_equal(got.high_water, want->high_water);
    assert_memory_equal(got.found, want->found, sizeof got.found);
    for (uint32_t i = 0; i < pair->reference.rules.class_count; i++) {
        const struct class_stats *class = &got.classes[i];
        assert_memory_equal(class->colours, want->classes[i].colours, sizeof class->colours);
        assert_memory_equal(class->waits, want->classes[i].waits, sizeof class->waits);
        assert_close(class->wait_ns, want->classes[i].wait_ns, 1e-11);
        for (const struct account *each = class->colours; each < class->colours + COLOURS; each++)
            assert_int_equal(each->offered, each->sent + each->queued + account_drops(each));
    }
    if (!got.occupancy)
        assert_true(fabs((double)got.wire_ns - pair->reference.wire_ns) < 20);
    compare_subscribers(pair);
}

static void run_both(struct pair *pair)
{
    const struct engine_rules rules = random_rules(pair);
    pair->engine = engine_create(&rules, 0);
    engine_on_loss(pair->engine, note_losses, &pair->reference);
    reference_change(&pair->reference, pair->now, &rules, NULL, NULL);
    const uint32_t largest = draw_below(&pair->seed, 2) ? 3 : ENGINE_BURST;
    /* A cap's credit lasts a millisecond, so those runs must be longer. */
    const uint32_t longest_gap = (2 + draw_below(&pair->seed, 2 * largest)) *
                                 (pair->shares && largest > 3 && one_in(&pair->seed, 2) ? 4 : 1);
    for (uint32_t step = 1; step <= STEPS; step++) {
        pair->now += TICK * draw_below(&pair->seed, longest_gap);
        serve_both(pair, pair->now);
        struct engine *old = one_in(&pair->seed, 40) ? change_both(pair) : NULL;
        offer_both(pair, draw_below(&pair->seed, largest + 1));
        while (engine_adopt_more(pair->engine))
            continue;
        engine_destroy(old);
        if (step % 50 == 0)
            compare_accounts(pair);
    }
    pair->now += NS_PER_SECOND;
    serve_both(pair, pair->now);
    compare_accounts(pair);
    engine_destroy(pair->engine);
}

/* Returns the sum of the first class's excess accounts, to show what the runs came across. */
static struct account run_many(uint64_t first_seed, enum sharing shares)
{
    struct pair *pair AUTO_FREE = must_allocate(1, sizeof *pair);
    struct account sum = {0};
    for (uint64_t run = first_seed; run < first_seed + RUNS; run++) {
        memset(pair, 0, sizeof *pair);
        pair->seed = run;
        pair->now = pair->origin = run % 2 ? 0 : 3000000000 * NS_PER_SECOND;
        pair->shares = shares;
        run_both(pair);
        account_add(&sum, &pair->reference.stats.classes[0].colours[EXCESS]);
    }
    for (uint32_t reason = 0; reason < DROP_KERNEL; reason++)
        assert_true(sum.dropped[reason] > 1000);
    return sum;
}

TEST(plain_rules_match_the_reference)
{
    run_many(1, NO_SHARING);
}

TEST(all_rules_together_match_the_reference)
{
    const struct account sum = run_many(1 + RUNS, ALL_SHARING);
    assert_true(sum.dropped[DROP_LIMIT] > 1000);
    assert_true(sum.dropped[DROP_AQM] > 300);
    assert_true(sum.marked > 300);
}

/* Weights alone stay in rings, and live changes carry their leads from one store to the other. */
TEST(weights_alone_match_the_reference)
{
    run_many(1 + 2 * RUNS, MOSTLY_WEIGHTS);
}

/* So do caps and limits in packets, which a control class has. */
TEST(caps_and_limits_in_rings_match_the_reference)
{
    assert_true(run_many(1 + 3 * RUNS, MOSTLY_CAPS).dropped[DROP_LIMIT] > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_rules_match_the_reference),
        cmocka_unit_test(all_rules_together_match_the_reference),
        cmocka_unit_test(weights_alone_match_the_reference),
        cmocka_unit_test(caps_and_limits_in_rings_match_the_reference)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
