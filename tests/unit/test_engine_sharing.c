/* Weights, caps, flow queues and the tree over seconds of traffic, against plain arithmetic. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/engine/engine.h"

#include "tests/unit/support.h"

static const uint64_t MS = 1000000;
static const double MBIT = 1e6;
enum { OVERHEAD = 24, FRAME = 1514, WIRE_FRAME = FRAME + OVERHEAD };

/* Its gaps vary by up to a half. It is the handle of each of its packets. */
struct stream {
    double bps;
    uint32_t length, class;
    struct packet_id id;
    double next_ns;
    uint64_t offered, sent, lost;
};

static struct engine_rules port_at(double bps, uint32_t buffer, uint32_t classes)
{
    struct engine_rules rules = {.rate = {(uint64_t)bps * 1000, RATE_BITS},
                                 .min_length = 60,
                                 .overhead = OVERHEAD,
                                 .buffer = buffer,
                                 .scheduler = SCHEDULER_STRICT,
                                 .class_count = classes};
    for (uint32_t class = 0; class < classes; class ++)
        rules.classes[class] = (struct class_rules){.threshold = NO_THRESHOLD, .loss_rank = class};
    return rules;
}

static void plant(struct engine_rules *rules, const struct tree_node nodes[], uint32_t count)
{
    rules->nodes = nodes;
    rules->node_count = count;
    rules->default_node = count - 1;
}

static void count_lost(void *context __attribute__((unused)), void *const handles[], uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        ((struct stream *)handles[i])->lost++;
}

static struct engine *engine_with(const struct engine_rules *rules)
{
    struct engine *engine = engine_create(rules, 0);
    engine_on_loss(engine, count_lost, NULL);
    return engine;
}

static void serve(struct engine *engine, uint64_t before)
{
    void **handles = NULL;
    for (uint32_t count = 0; (count = engine_serve(engine, before, ENGINE_BURST, &handles));) {
        for (uint32_t i = 0; i < count; i++)
            ((struct stream *)handles[i])->sent++;
        engine_taken(engine, before - 1, count);
    }
}

static void offer(struct engine *engine, uint64_t now, struct stream *stream)
{
    void *handle = stream;
    stream->offered++;
    const uint8_t mark = lane_of(stream->class, COMMITTED);
    engine_offer(engine, now, &handle, &stream->length, &mark, &stream->id, 1);
}

/* Counts afresh, up to `end`. */
static void run(struct engine *engine, struct stream streams[], size_t count, uint64_t end)
{
    uint64_t seed = end;
    for (size_t i = 0; i < count; i++)
        streams[i].offered = streams[i].sent = streams[i].lost = 0;
    for (;;) {
        struct stream *next = streams;
        for (size_t i = 1; i < count; i++)
            next = streams[i].next_ns < next->next_ns ? &streams[i] : next;
        serve(engine, min64((uint64_t)next->next_ns, end));
        if (next->next_ns >= (double)end)
            return;
        offer(engine, (uint64_t)next->next_ns, next);
        next->next_ns +=
            (next->length + OVERHEAD) * 8e9 / next->bps * (0.5 + draw_below(&seed, 1001) / 1000.0);
    }
}

/* Runs for a quarter as long again first, to fill the queues. */
static void measure(struct engine *engine, struct stream streams[], size_t count, double seconds)
{
    run(engine, streams, count, (uint64_t)(seconds * 0.25e9));
    run(engine, streams, count, (uint64_t)(seconds * 1.25e9));
}

static double rate_of(const struct stream *stream, double seconds)
{
    return (double)stream->sent * (stream->length + OVERHEAD) * 8 / seconds;
}

TEST(weights_share_what_a_capped_class_leaves)
{
    struct engine_rules rules = port_at(20 * MBIT, 256, 3);
    rules.classes[0].max_rate = (struct rate){4000000000, RATE_BITS};
    rules.classes[1].weight = 3;
    rules.classes[2].weight = 1;
    for (uint32_t class = 0; class < 3; class ++)
        rules.classes[class].limit = (struct limit){50, LIMIT_PACKETS};
    struct stream streams[] = {{.bps = 9 * MBIT, .length = 214, .class = 0},
                               {.bps = 25 * MBIT, .length = FRAME, .class = 1},
                               {.bps = 15 * MBIT, .length = 200, .class = 2}};
    struct engine *engine = engine_with(&rules);
    measure(engine, streams, COUNT_OF(streams), 2);
    assert_close(rate_of(&streams[0], 2), 4 * MBIT, 0.002);
    assert_close(rate_of(&streams[1], 2), 12 * MBIT, 0.002);
    assert_close(rate_of(&streams[2], 2), 4 * MBIT, 0.002);
    engine_destroy(engine);
}

TEST(a_cap_holds_from_64_kbit_to_100_gbit_under_eight_levels)
{
    static const double caps[] = {64e3, 1.544e6, 333e6, 100e9};
    for (size_t i = 0; i < 2 * COUNT_OF(caps); i++) {
        const double cap = caps[i / 2];
        struct tree_node nodes[9];
        for (uint32_t level = 0; level < COUNT_OF(nodes); level++)
            nodes[level] = (struct tree_node){level - 1, 0, (uint64_t)(level == 4 ? cap : 2 * cap)};
        struct engine_rules rules = port_at(400e9, 64, 1);
        plant(&rules, nodes, COUNT_OF(nodes));
        struct stream stream = {.bps = 1.3 * cap, .length = i % 2 ? FRAME : 60};
        const double seconds = fmax(1000 * WIRE_FRAME * 8 / cap, i % 2 ? 0.02 : 0.001);
        /* The credit of a millisecond is spent first, at a rate of what is offered beyond it. */
        struct engine *engine = engine_with(&rules);
        const uint64_t start = (uint64_t)(fmax(seconds / 4, 0.004) * 1e9);
        run(engine, &stream, 1, start);
        run(engine, &stream, 1, start + (uint64_t)(seconds * 1e9));
        assert_close(rate_of(&stream, seconds), cap, 0.002);
        engine_destroy(engine);
    }
}

enum { SITES = 3, HOMES = 5, NODES = SITES + SITES * HOMES };

/* Each child has its minimum and one and the same part of its maximum, up to what it wants. */
static void divide(const struct tree_node nodes[], const double wants[], uint32_t parent,
                   double rate, double shares[])
{
    for (double low = 0, high = 1; high - low > 1e-9;) {
        const double level = (low + high) / 2;
        double sum = 0;
        for (uint32_t i = 0; i < NODES; i++)
            if (nodes[i].parent == parent)
                sum += shares[i] =
                    fmin(wants[i], (double)nodes[i].min_bps + level * (double)nodes[i].max_bps);
        *(sum < rate ? &low : &high) = level;
    }
}

TEST(a_tree_gives_minima_first_and_the_rest_by_maxima)
{
    static const uint64_t site_caps[] = {15, 30, 50}, home_caps[] = {3, 8, 15};
    for (uint64_t round = 1, seed = 1; round <= 6; round++) {
        struct tree_node nodes[NODES];
        struct stream streams[SITES * HOMES];
        double wants[NODES] = {0}, shares[NODES] = {0};
        for (uint32_t i = 0; i < SITES; i++)
            nodes[i] = (struct tree_node){NO_NODE, (6 + draw_below(&seed, 5)) * 1000000,
                                          site_caps[draw_below(&seed, 3)] * 1000000};
        for (uint32_t i = SITES; i < NODES; i++) {
            const uint64_t cap = home_caps[draw_below(&seed, 3)] * 1000000;
            nodes[i] = (struct tree_node){i % SITES, draw_below(&seed, 3) * 500000, cap};
            streams[i - SITES] = (struct stream){.bps = (draw_below(&seed, 3) ? 1.5 : 0.3) * cap,
                                                 .length = draw_below(&seed, 2) ? FRAME : 700,
                                                 .id.subscriber = i};
        }
        struct engine_rules rules = port_at(60 * MBIT, 2000, 1);
        plant(&rules, nodes, NODES);
        struct engine *engine = engine_with(&rules);
        measure(engine, streams, COUNT_OF(streams), 6);

        for (uint32_t i = SITES; i < NODES; i++) {
            const struct stream *stream = &streams[i - SITES];
            const double offered = (double)stream->offered * (stream->length + OVERHEAD) * 8 / 6;
            wants[i] = fmin(offered, (double)nodes[i].max_bps);
            wants[i % SITES] = fmin(wants[i % SITES] + wants[i], (double)nodes[i % SITES].max_bps);
        }
        divide(nodes, wants, NO_NODE, 60 * MBIT, shares);
        for (uint32_t site = 0; site < SITES; site++)
            divide(nodes, wants, site, shares[site], shares);
        for (uint32_t i = SITES; i < NODES; i++)
            assert_close(rate_of(&streams[i - SITES], 6), shares[i], 0.005);
        engine_destroy(engine);
    }
}

TEST(a_slow_plan_keeps_its_share_beside_one_ten_thousand_times_as_fast)
{
    const struct tree_node nodes[] = {{NO_NODE, 0, 200000}, {NO_NODE, 0, 2000000000}};
    struct engine_rules rules = port_at(100 * MBIT, 64, 1);
    plant(&rules, nodes, COUNT_OF(nodes));
    struct stream streams[] = {{.bps = 50000, .length = 60, .id.subscriber = 0},
                               {.bps = 120 * MBIT, .length = FRAME, .id.subscriber = 1}};
    struct engine *engine = engine_with(&rules);
    measure(engine, streams, 2, 20);
    assert_close(rate_of(&streams[0], 20), 100 * MBIT / 10001, 0.1);
    engine_destroy(engine);
}

TEST(held_time_tells_a_full_parent_from_a_full_plan)
{
    const struct tree_node nodes[] = {
        {NO_NODE, 0, 10000000}, {0, 0, 10000000}, {0, 0, 10000000}, {NO_NODE, 0, 10000000}};
    struct engine_rules rules = port_at(100 * MBIT, 300, 1);
    plant(&rules, nodes, COUNT_OF(nodes));
    struct stream streams[3];
    for (uint32_t i = 0; i < 3; i++)
        streams[i] = (struct stream){.bps = 15 * MBIT, .length = FRAME, .id.subscriber = i + 1};
    struct engine *engine = engine_with(&rules);
    run(engine, streams, 3, 2000 * MS);
    const struct subscriber_stats crowded = engine_subscriber_stats(engine, 2000 * MS, 1);
    const struct subscriber_stats alone = engine_subscriber_stats(engine, 2000 * MS, 3);
    assert_close((double)crowded.held_ns, 2e9, 0.02);
    assert_close((double)engine_subscriber_stats(engine, 2000 * MS, 0).capped_ns, 2e9, 0.02);
    assert_close((double)alone.busy_ns, 2e9, 0.01);
    assert_close((double)alone.capped_ns, 2e9, 0.02);
    assert_int_equal(alone.held_ns, 0);
    engine_destroy(engine);
}

TEST(a_million_flows_cost_the_class_above_them_nothing)
{
    struct engine_rules rules = port_at(1000 * MBIT, 512, 2);
    rules.pushout = PUSHOUT_OLDEST;
    rules.classes[1].queue = QUEUE_FQ_CODEL;
    struct engine *engine = engine_with(&rules);
    struct stream voice = {.length = 200}, flood = {.length = 100, .class = 1};
    for (uint64_t i = 0; i < 1000000; i++) {
        serve(engine, i * 300);
        flood.id.flow = i;
        offer(engine, i * 300, &flood);
        if (i % 100 == 0)
            offer(engine, i * 300, &voice);
    }
    serve(engine, UINT64_MAX);
    assert_int_equal(voice.sent, 10000);
    assert_int_equal(flood.sent + flood.lost, 1000000);
    assert_in_range(engine_bytes(engine), 1, 256 * 1024);
    engine_destroy(engine);
}

TEST(a_waiting_flow_is_not_forgotten_for_thousands_of_new_ones)
{
    struct engine_rules rules = port_at(1000 * MBIT, 64, 2);
    rules.classes[0].queue = rules.classes[1].queue = QUEUE_FQ_CODEL;
    struct engine *engine = engine_with(&rules);
    struct stream flood = {.length = 125 - OVERHEAD}, starved = {.length = 200, .class = 1};
    for (uint32_t i = 0; i < 10; i++)
        offer(engine, 0, &starved);
    for (uint64_t i = 0; i < 2000; i++) {
        serve(engine, i * 1000);
        flood.id.flow = i;
        offer(engine, i * 1000, &flood);
    }
    assert_int_equal(starved.sent, 0);
    serve(engine, UINT64_MAX);
    assert_int_equal(starved.sent, 10);
    assert_int_equal(flood.sent, 2000);
    engine_destroy(engine);
}

TEST(codel_drops_at_intervals_that_shrink_as_the_root_of_their_number)
{
    struct engine_rules rules = port_at(WIRE_FRAME * 8 * 10000.0, 20000, 1);
    rules.classes[0].queue = QUEUE_CODEL;
    struct engine *engine = engine_with(&rules);
    struct stream stream = {.length = FRAME};
    for (uint32_t i = 0; i < 20000; i++)
        offer(engine, 0, &stream);
    double due = 105e6;
    for (uint64_t drops = 0; drops < 30; due += 100e6 / sqrt((double)++drops)) {
        serve(engine, (uint64_t)due - 100);
        assert_int_equal(stream.lost, drops);
        serve(engine, (uint64_t)due + 100001);
        assert_int_equal(stream.lost, drops + 1);
    }
    engine_destroy(engine);
}

TEST(packets_from_before_flow_queues_are_not_overtaken)
{
    struct engine_rules rules = port_at(20 * MBIT, 64, 1);
    struct engine *old = engine_with(&rules);
    struct stream before = {.length = FRAME, .id.flow = 5}, after = before;
    for (uint32_t i = 0; i < 20; i++)
        offer(old, 0, &before);
    rules.classes[0].queue = QUEUE_FQ_CODEL;
    struct engine *engine = engine_with(&rules);
    engine_adopt(engine, old, (const uint8_t[]){0});
    offer(engine, 0, &after);
    serve(engine, UINT64_C(20) * WIRE_FRAME * 400);
    assert_int_equal(before.sent, 20);
    assert_int_equal(after.sent, 0);
    engine_destroy(old);
    engine_destroy(engine);
}

static void take_over(struct engine *engine, struct engine *old)
{
    engine_name_heirs(engine, old, (const uint32_t[]){0, 1});
    engine_adopt(engine, old, (const uint8_t[]){0});
    while (engine_adopt_more(engine))
        continue;
}

/* Two subscribers' packets wait from before flow queues, and then the rules change once more. */
static void expect_no_overtaking_after(uint32_t node_count, int32_t overhead)
{
    const struct tree_node nodes[] = {{NO_NODE, 0, 0}, {NO_NODE, 0, 0}};
    struct engine_rules rules = port_at(20 * MBIT, 64, 1);
    plant(&rules, nodes, COUNT_OF(nodes));
    struct engine *first = engine_with(&rules);
    rules.classes[0].queue = QUEUE_FQ_CODEL;
    rules.classes[0].target_ns = 1000 * MS;
    struct engine *second = engine_with(&rules);
    plant(&rules, nodes, node_count);
    rules.overhead = overhead;
    struct engine *third = engine_with(&rules);

    struct stream before = {.length = 60, .id.flow = 5}, after = before;
    for (uint32_t i = 0; i < 40; i++) {
        before.id.subscriber = node_count ? 0 : i % 2;
        offer(first, 0, &before);
    }
    take_over(second, first);
    offer(second, 0, &after);
    take_over(third, second);
    for (uint64_t now = 1; now < 10 * MS && !after.sent; now += 10000)
        serve(third, now);
    assert_int_equal(after.sent, 1);
    assert_int_equal(before.sent, 40);
    engine_destroy(first);
    engine_destroy(second);
    engine_destroy(third);
}

TEST(packets_from_before_flow_queues_stay_ahead_when_the_tree_goes)
{
    expect_no_overtaking_after(0, OVERHEAD);
}

TEST(packets_from_before_flow_queues_stay_ahead_when_the_overhead_grows)
{
    expect_no_overtaking_after(2, 2 * OVERHEAD);
}

TEST(a_large_tree_takes_over_in_small_steps_and_stays_under_a_kilobyte_each)
{
    enum { COUNT = 20000 };
    struct tree_node *nodes AUTO_FREE = must_allocate(COUNT, sizeof *nodes);
    uint32_t *heirs AUTO_FREE = must_allocate(COUNT, sizeof *heirs);
    for (uint32_t i = 0; i < COUNT; i++) {
        nodes[i] = (struct tree_node){NO_NODE, 0, 1000000};
        heirs[i] = i % 100 ? COUNT - 1 - i : NO_NODE;
    }
    struct engine_rules rules = port_at(1000 * MBIT, 2 * COUNT + 1, MAX_CLASSES);
    plant(&rules, nodes, COUNT);
    struct engine *old = engine_with(&rules), *engine = engine_with(&rules);
    assert_in_range(engine_bytes(engine), 1, COUNT * 900);
    struct stream stream = {.length = FRAME};
    for (uint32_t i = 0; i < 2 * COUNT; i++) {
        stream.id.subscriber = i % COUNT;
        offer(old, 0, &stream);
    }
    engine_name_heirs(engine, old, heirs);
    engine_adopt(engine, old, (const uint8_t[MAX_CLASSES]){0});
    uint64_t steps = 1;
    for (; engine_adopt_more(engine); steps++)
        serve(engine, steps * 50000);
    engine_destroy(old);
    assert_in_range(steps, 2 * COUNT / 1000, COUNT);
    serve(engine, 10000 * MS);
    assert_int_equal(stream.sent, 2 * COUNT);
    assert_int_equal(engine_subscriber_stats(engine, 10000 * MS, 0).sent, 2);
    assert_int_equal(engine_subscriber_stats(engine, 10000 * MS, COUNT - 1).sent, 2 * COUNT / 100);
    engine_destroy(engine);
}

static void either_store(void (*check)(const struct engine_rules *rules))
{
    const struct tree_node nodes[] = {{NO_NODE, 0, 9000000}, {0, 1000000, 5000000}, {0, 0, 0}};
    struct engine_rules rules = port_at(20 * MBIT, 100, 2);
    check(&rules);
    rules.classes[1].queue = QUEUE_FQ_CODEL;
    plant(&rules, nodes, COUNT_OF(nodes));
    check(&rules);
}

static void check_copy(const struct engine_rules *rules)
{
    struct engine *engine = engine_with(rules), *copy = engine_with(rules);
    struct stream streams[] = {{.bps = 4 * MBIT, .length = 300, .id = {1, 1, 0}},
                               {.bps = 9 * MBIT, .length = FRAME, .class = 1, .id = {2, 1, 0}},
                               {.bps = 9 * MBIT, .length = 900, .class = 1, .id = {3, 2, 0}}};
    struct stream other = {.bps = 50 * MBIT, .length = 100, .class = 1}, start[3], result[3];
    run(copy, &other, 1, 50 * MS);
    run(engine, streams, 3, 300 * MS);
    engine_copy(copy, engine);
    memcpy(start, streams, sizeof start);
    run(engine, streams, 3, 900 * MS);
    memcpy(result, streams, sizeof result);
    memcpy(streams, start, sizeof start);
    run(copy, streams, 3, 900 * MS);
    for (uint32_t i = 0; i < 3; i++) {
        assert_int_equal(streams[i].sent, result[i].sent);
        assert_int_equal(streams[i].lost, result[i].lost);
    }
    assert_true(streams[2].lost > 0);
    engine_destroy(engine);
    engine_destroy(copy);
}

TEST(a_copy_keeps_a_class_waiting_that_has_had_its_share)
{
    struct engine_rules rules = port_at(8 * MBIT, 100, 2);
    rules.classes[0].weight = rules.classes[1].weight = 1;
    struct engine *engine = engine_with(&rules), *copy = engine_with(&rules);
    struct stream large = {.length = FRAME}, small = {.length = 76, .class = 1};
    for (uint32_t i = 0; i < 20; i++) {
        offer(engine, 0, &large);
        offer(engine, 0, &small);
    }
    serve(engine, 1);
    engine_copy(copy, engine);
    serve(copy, 3 * MS);
    assert_int_equal(large.sent, 1);
    assert_int_equal(small.sent, 15);
    engine_destroy(engine);
    engine_destroy(copy);
}

TEST(a_copy_keeps_a_class_waiting_for_its_cap)
{
    struct engine_rules rules = port_at(8 * MBIT, 100, 1);
    rules.classes[0].max_rate = (struct rate){800000000, RATE_BITS};
    struct engine *engine = engine_with(&rules), *copy = engine_with(&rules);
    struct stream stream = {.length = FRAME};
    for (uint32_t i = 0; i < 10; i++)
        offer(engine, 0, &stream);
    serve(engine, 10 * MS);
    engine_copy(copy, engine);
    /* Three frames take 46.14 ms at the cap, and its credit is 30 ms. */
    serve(copy, 16 * MS);
    assert_int_equal(stream.sent, 3);
    serve(copy, 17 * MS);
    assert_int_equal(stream.sent, 4);
    engine_destroy(engine);
    engine_destroy(copy);
}

TEST(a_copy_carries_on_as_the_original_does)
{
    either_store(check_copy);
}

static void check_discard(const struct engine_rules *rules)
{
    static struct engine_stats stats;
    struct engine *engine = engine_with(rules);
    struct stream stream = {.length = 1000, .class = 1};
    for (uint32_t i = 0; i < 90; i++) {
        stream.id = (struct packet_id){i % 7, i % 3, 0};
        offer(engine, 0, &stream);
    }
    void **handles = NULL;
    assert_int_equal(engine_serve(engine, MS, 3, &handles), 3);
    engine_taken(engine, MS, 1);
    engine_discard_all(engine);
    offer(engine, 100 * MS, &stream);
    serve(engine, 101 * MS);
    engine_snapshot(engine, 200 * MS, &stats);
    const struct account *account = &stats.classes[1].colours[COMMITTED];
    assert_int_equal(stream.lost, 89);
    assert_int_equal(account->dropped[DROP_LINK], 89);
    assert_int_equal(account->dropped_bytes, 89000);
    assert_int_equal(account->sent_bytes, 2000);
    assert_int_equal(stats.occupancy, 0);
    engine_destroy(engine);
}

TEST(a_dead_link_loses_what_waits_and_counts_it)
{
    either_store(check_discard);
}

TEST(waits_of_years_add_up_and_give_their_quantile)
{
    enum { PLACES = 100000 };
    static struct engine_stats stats;
    const struct engine_rules rules = port_at(1, PLACES, 1);
    struct engine *engine = engine_with(&rules);
    struct stream stream = {.length = FRAME};
    for (uint32_t i = 0; i < PLACES; i++)
        offer(engine, 0, &stream);
    serve(engine, UINT64_MAX);
    engine_snapshot(engine, UINT64_MAX, &stats);
    const double longest = (PLACES - 1) * 8e9 * WIRE_FRAME;
    assert_close(stats.classes[0].wait_ns / PLACES, longest / 2, 1e-12);
    assert_close(wait_quantile_ns(stats.classes[0].fine_waits, 0.99), 0.99 * longest, 0.032);
    engine_destroy(engine);
}

TEST(each_fine_bucket_starts_at_its_floor)
{
    for (uint32_t bucket = 0; bucket < FINE_WAIT_BUCKETS; bucket++) {
        assert_int_equal(fine_wait_bucket(fine_wait_floor(bucket)), bucket);
        assert_int_equal(fine_wait_bucket(fine_wait_floor(bucket + 1) - 1), bucket);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(weights_share_what_a_capped_class_leaves),
        cmocka_unit_test(a_cap_holds_from_64_kbit_to_100_gbit_under_eight_levels),
        cmocka_unit_test(a_tree_gives_minima_first_and_the_rest_by_maxima),
        cmocka_unit_test(a_slow_plan_keeps_its_share_beside_one_ten_thousand_times_as_fast),
        cmocka_unit_test(held_time_tells_a_full_parent_from_a_full_plan),
        cmocka_unit_test(a_million_flows_cost_the_class_above_them_nothing),
        cmocka_unit_test(a_waiting_flow_is_not_forgotten_for_thousands_of_new_ones),
        cmocka_unit_test(codel_drops_at_intervals_that_shrink_as_the_root_of_their_number),
        cmocka_unit_test(packets_from_before_flow_queues_are_not_overtaken),
        cmocka_unit_test(packets_from_before_flow_queues_stay_ahead_when_the_tree_goes),
        cmocka_unit_test(packets_from_before_flow_queues_stay_ahead_when_the_overhead_grows),
        cmocka_unit_test(a_large_tree_takes_over_in_small_steps_and_stays_under_a_kilobyte_each),
        cmocka_unit_test(a_copy_keeps_a_class_waiting_that_has_had_its_share),
        cmocka_unit_test(a_copy_keeps_a_class_waiting_for_its_cap),
        cmocka_unit_test(a_copy_carries_on_as_the_original_does),
        cmocka_unit_test(a_dead_link_loses_what_waits_and_counts_it),
        cmocka_unit_test(waits_of_years_add_up_and_give_their_quantile),
        cmocka_unit_test(each_fine_bucket_starts_at_its_floor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
