/* The engine against the plain reference, over random rules, arrivals and live changes. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/reference_queue.h"

#include "tests/unit/support.h"

enum { RUNS = 400, STEPS = 150, TICK = 1000 };

struct pair {
    struct engine *engine;
    struct reference_queue reference;
    uint64_t seed, now;
    uintptr_t last_id;
    void *lost[ENGINE_BURST];
    uint32_t lost_count;
};

static struct engine_rules random_rules(uint64_t *seed)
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

static void serve_both(struct pair *pair, uint64_t before)
{
    void **handles = NULL;
    for (uint32_t count = 0;
         (count = engine_serve(pair->engine, before, 1 + draw_below(&pair->seed, ENGINE_BURST),
                               &handles));) {
        for (uint32_t i = 0; i < count; i++)
            assert_int_equal((uintptr_t)handles[i], reference_serve(&pair->reference, before));
        engine_taken(pair->engine, pair->now, count);
    }
    assert_int_equal(reference_serve(&pair->reference, before), 0);
}

static int compare_handles(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(void *));
}

static void note_losses(void *context, void *const handles[], uint32_t count)
{
    struct pair *pair = context;
    memcpy(pair->lost + pair->lost_count, handles, count * sizeof *handles);
    pair->lost_count += count;
}

static void offer_both(struct pair *pair, uint32_t count)
{
    static const uint32_t sizes[] = {14, 60, 101, 476, 1514, 2047, 2048, 9000};
    void *handles[ENGINE_BURST], *expected[ENGINE_BURST];
    void **lost = pair->lost;
    uint32_t lengths[ENGINE_BURST], expected_count = 0;
    uint8_t marks[ENGINE_BURST];
    for (uint32_t i = 0; i < count; i++) {
        handles[i] = (void *)++pair->last_id;
        lengths[i] = sizes[draw_below(&pair->seed, COUNT_OF(sizes))];
        marks[i] = (uint8_t)draw_below(&pair->seed, pair->reference.rules.class_count * COLOURS);
        marks[i] |= draw_below(&pair->seed, 20) ? 0 : MARK_RED | EXCESS;
        expected[expected_count] = (void *)reference_offer(&pair->reference, pair->now,
                                                           pair->last_id, lengths[i], marks[i]);
        expected_count += expected[expected_count] != NULL;
    }
    pair->lost_count = 0;
    engine_on_loss(pair->engine, note_losses, pair);
    engine_offer(pair->engine, pair->now, handles, lengths, marks, NULL, count);
    assert_int_equal(pair->lost_count, expected_count);
    qsort(lost, expected_count, sizeof *lost, compare_handles);
    qsort(expected, expected_count, sizeof *expected, compare_handles);
    assert_memory_equal(lost, expected, expected_count * sizeof *lost);
}

static void change_both(struct pair *pair)
{
    struct engine_rules rules = pair->reference.rules;
    const bool only_the_buffer = draw_below(&pair->seed, 2);
    if (only_the_buffer)
        rules.buffer += draw_below(&pair->seed, 8);
    else
        rules = random_rules(&pair->seed);
    uint8_t heirs[MAX_CLASSES];
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        heirs[class] =
            (uint8_t)(only_the_buffer ? class : draw_below(&pair->seed, rules.class_count));
    struct engine *engine = engine_create(&rules, engine_occupancy(pair->engine, pair->now));
    engine_adopt(engine, pair->engine, heirs);
    engine_destroy(pair->engine);
    pair->engine = engine;
    reference_change(&pair->reference, &rules, heirs);
}

static void compare_accounts(const struct pair *pair)
{
    struct engine_stats got;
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
}

TEST(engine_matches_the_reference)
{
    struct pair *pair AUTO_FREE = must_allocate(1, sizeof *pair);
    uint64_t drops[DROPS] = {0};
    for (uint64_t run = 1; run <= RUNS; run++) {
        *pair = (struct pair){.seed = run, .now = run % 2 ? 0 : 3000000000 * NS_PER_SECOND};
        pair->reference.rules = random_rules(&pair->seed);
        pair->engine = engine_create(&pair->reference.rules, 0);
        const uint32_t largest = draw_below(&pair->seed, 2) ? 3 : ENGINE_BURST;
        const uint32_t longest_gap = 2 + draw_below(&pair->seed, 2 * largest);
        for (uint32_t step = 1; step <= STEPS; step++) {
            pair->now += TICK * draw_below(&pair->seed, longest_gap);
            serve_both(pair, pair->now);
            if (!draw_below(&pair->seed, 40))
                change_both(pair);
            offer_both(pair, draw_below(&pair->seed, largest + 1));
            if (step % 50 == 0)
                compare_accounts(pair);
        }
        pair->now += NS_PER_SECOND;
        serve_both(pair, pair->now);
        compare_accounts(pair);
        engine_destroy(pair->engine);
        for (uint32_t reason = 0; reason < DROPS; reason++)
            drops[reason] += pair->reference.stats.classes[0].colours[EXCESS].dropped[reason];
    }
    for (uint32_t reason = 0; reason < DROP_KERNEL; reason++)
        assert_true(drops[reason] > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(engine_matches_the_reference)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
