/* Single queue rules, with expected values worked out by hand. */
#include <string.h>

#include "dataplane/config/derived.h"

#include "tests/unit/support.h"

static const uint64_t MS = 1000000, YEAR = UINT64_C(31557600) * NS_PER_SECOND;

static char lost_letters[2048];
static size_t lost_count;

static void note_losses(void *context __attribute__((unused)), void *const handles[],
                        uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        lost_letters[lost_count++ % sizeof lost_letters] = (char)(uintptr_t)handles[i];
}

static struct engine *engine_of(const char *port_keys)
{
    struct config *config AUTO_CONFIG = config_of("[port wan]\n%s", port_keys);
    struct engine_rules rules;
    port_engine_rules(&config->ports[0], &rules);
    struct engine *engine = engine_create(&rules, 0);
    engine_on_loss(engine, note_losses, NULL);
    return engine;
}

/* Each letter is a packet: a, b, c... for a class's committed ones, capitals for its excess. */
static const char *offer(struct engine *engine, uint64_t now, uint32_t length, const char *packets)
{
    lost_count = 0;
    for (; *packets; packets++) {
        void *handle = (void *)(uintptr_t)*packets;
        const uint8_t mark =
            *packets >= 'a' ? lane_of(*packets - 'a', COMMITTED) : lane_of(*packets - 'A', EXCESS);
        engine_offer(engine, now, &handle, &length, &mark, NULL, 1);
    }
    lost_letters[lost_count] = '\0';
    return lost_letters;
}

static const char *serve(struct engine *engine, uint64_t before)
{
    static char letters[2048];
    size_t total = 0;
    void **handles = NULL;
    for (uint32_t count = 0; (count = engine_serve(engine, before, ENGINE_BURST, &handles));) {
        for (uint32_t i = 0; i < count; i++)
            letters[total++] = (char)(uintptr_t)handles[i];
        engine_taken(engine, before - 1, count);
    }
    letters[total] = '\0';
    return letters;
}

TEST(at_a_tie_the_place_is_freed_then_arrivals_are_judged_then_service_starts)
{
    struct engine *engine = engine_of("rate = 3000 pps\nbuffer = 4\n[class a]\n[class b]");
    assert_string_equal(offer(engine, 0, 64, "bbbbb"), "b");
    /* Three services of 1/3 ms each end at exactly 1 ms. */
    assert_string_equal(serve(engine, MS), "bbb");
    assert_int_equal(engine_occupancy(engine, MS - 1), 2);
    assert_string_equal(offer(engine, MS, 64, "aaaa"), "a");
    assert_string_equal(serve(engine, MS + 1), "a");
    engine_destroy(engine);
}

TEST(excess_is_dropped_only_above_its_threshold)
{
    struct engine *engine = engine_of("rate = 1 kpps\nbuffer = 5\n[class a]\nthreshold = 2");
    assert_string_equal(offer(engine, 0, 64, "AaAAaaa"), "Aa");
    assert_string_equal(serve(engine, YEAR), "AaAaa");
    engine_destroy(engine);
}

TEST(a_reserve_protects_and_may_evict_its_betters)
{
    struct engine *engine = engine_of("rate = 1 kpps\nbuffer = 4\npushout = oldest\n"
                                      "[class a]\n[class b]\nreserve = 2");
    assert_string_equal(offer(engine, 0, 64, "aaaabbba"), "aaba");
    assert_string_equal(serve(engine, YEAR), "aabb");
    engine_destroy(engine);
}

TEST(a_stated_loss_priority_beats_the_class_in_that_position)
{
    struct engine *engine = engine_of("rate = 1 kpps\nbuffer = 2\npushout = newest\n"
                                      "[class a]\n[class b]\nloss-priority = 1");
    assert_string_equal(offer(engine, 0, 64, "aabB"), "aB");
    engine_destroy(engine);
}

TEST(colliding_counters_still_give_each_class_its_share)
{
    struct engine *engine =
        engine_of("rate = 1 kpps\nbuffer = 2100\nscheduler = impatience\n"
                  "[class a]\n[class b]\nimpatience = 4\n[class c]\nimpatience = 6");
    for (uint32_t i = 0; i < 700; i++)
        offer(engine, 0, 64, "abc");
    uint32_t served[3] = {0};
    for (const char *letter = serve(engine, 702 * MS); *letter; letter++)
        served[*letter - 'a']++;
    assert_int_equal(served[1], 700 / 5);
    assert_int_equal(served[2], 700 / 7);
    engine_destroy(engine);
}

TEST(refused_packets_stay_queued_and_the_pause_earns_no_credit)
{
    struct engine *engine = engine_of("rate = 1 kpps\nbuffer = 4\n[class a]\n[class b]");
    void **handles = NULL;
    offer(engine, 0, 64, "bbbb");
    assert_int_equal(engine_serve(engine, 2 * MS + 1, ENGINE_BURST, &handles), 3);
    engine_taken(engine, 2 * MS, 1);

    struct engine_stats stats;
    engine_snapshot(engine, 100 * MS, &stats);
    assert_int_equal(stats.classes[1].colours[COMMITTED].sent, 1);
    assert_int_equal(stats.classes[1].colours[COMMITTED].queued, 3);
    assert_string_equal(offer(engine, 100 * MS, 64, "aa"), "a");
    assert_string_equal(serve(engine, 200 * MS + 1), "bba");
    assert_int_equal(engine_next_start(engine), 201 * MS);
    engine_destroy(engine);
}

TEST(waiting_packets_catch_up_after_a_stall_but_idle_time_earns_nothing)
{
    struct engine *engine = engine_of("rate = 1 kpps\nbuffer = 8");
    offer(engine, 0, 64, "aaaa");
    assert_string_equal(serve(engine, 10 * YEAR), "aaaa");
    offer(engine, 10 * YEAR, 64, "aaaa");
    assert_string_equal(serve(engine, 10 * YEAR + MS), "a");
    engine_destroy(engine);
}

TEST(the_shaper_is_exact_at_every_rate_and_after_years)
{
    static const uint64_t rates[] = {1000, 9601, 1544000, 999999937, 10000000000, 400000000000};
    static const uint32_t lengths[] = {1, 61, 1514, 9001};
    for (size_t i = 0; i < 2 * COUNT_OF(rates); i++) {
        const uint64_t rate = rates[i / 2], start = i % 2 * 100 * YEAR;
        char *keys AUTO_FREE =
            must_format("rate = %llu bit/s\nbuffer = 4", (unsigned long long)rate);
        struct engine *engine = engine_of(keys);
        unsigned __int128 bits = 0;
        offer(engine, start, lengths[0], "a");
        for (uint32_t sent = 0; sent < 20000; sent++) {
            void **handles = NULL;
            const uint64_t now = engine_next_start(engine);
            assert_int_equal(now, start + (uint64_t)(bits * NS_PER_SECOND / rate));
            offer(engine, now, lengths[(sent + 1) % 4], "a");
            assert_int_equal(engine_serve(engine, now + 1, 1, &handles), 1);
            engine_taken(engine, now, 1);
            bits += 8 * (max32(lengths[sent % 4], 60) + 24);
        }
        engine_destroy(engine);
    }
}

TEST(the_largest_buffer_fills_and_gives_every_packet_back)
{
    struct engine *engine = engine_of("rate = 1 pps\nbuffer = 1048576");
    void *handles[ENGINE_BURST] = {0}, **ready = NULL;
    const uint32_t lengths[ENGINE_BURST] = {0};
    const uint8_t marks[ENGINE_BURST] = {0};
    lost_count = 0;
    for (uint32_t offered = 0; offered < MAX_BUFFER; offered += ENGINE_BURST)
        engine_offer(engine, 0, handles, lengths, marks, NULL, ENGINE_BURST);
    assert_int_equal(lost_count, 0);
    assert_string_equal(offer(engine, 0, 64, "a"), "a");
    struct engine_stats stats;
    engine_snapshot(engine, 0, &stats);
    for (uint32_t bucket = 0; bucket + 1 < OCCUPANCY_BUCKETS; bucket++)
        assert_int_equal(stats.found[bucket],
                         occupancy_bucket_floor(bucket + 1) - occupancy_bucket_floor(bucket));
    assert_int_equal(stats.found[OCCUPANCY_BUCKETS - 1], 1);
    engine_serve(engine, 1, 1, &ready);
    engine_taken(engine, 0, 0);
    lost_count = 0;
    engine_discard_all(engine);
    assert_int_equal(lost_count, MAX_BUFFER);
    engine_destroy(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(at_a_tie_the_place_is_freed_then_arrivals_are_judged_then_service_starts),
        cmocka_unit_test(excess_is_dropped_only_above_its_threshold),
        cmocka_unit_test(a_reserve_protects_and_may_evict_its_betters),
        cmocka_unit_test(a_stated_loss_priority_beats_the_class_in_that_position),
        cmocka_unit_test(colliding_counters_still_give_each_class_its_share),
        cmocka_unit_test(refused_packets_stay_queued_and_the_pause_earns_no_credit),
        cmocka_unit_test(waiting_packets_catch_up_after_a_stall_but_idle_time_earns_nothing),
        cmocka_unit_test(the_shaper_is_exact_at_every_rate_and_after_years),
        cmocka_unit_test(the_largest_buffer_fills_and_gives_every_packet_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
