#include <stdlib.h>
#include <string.h>

#include "control/predict/predict.h"
#include "control/traffic/fit/fit.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/protocol/profile_json.h"

#include "tests/unit/support.h"

static struct profile profile, before, after;

static struct config *two_classes(const char *rate, uint32_t buffer)
{
    return config_of("[port wan]\nrate = %s\nbuffer = %u\n[class a]\ndscp = 1\n[class b]\n", rate,
                     buffer);
}

static void add(uint64_t now, uint8_t mark, uint32_t length, uint32_t count)
{
    uint8_t marks[ENGINE_BURST];
    uint32_t lengths[ENGINE_BURST];
    for (uint32_t i = 0; i < count; i++) {
        marks[i] = mark;
        lengths[i] = length;
    }
    profile_add(&profile, now, marks, lengths, count);
}

static struct tally recent_total(const struct profile *snapshot, uint32_t scale, uint32_t kind)
{
    const struct profile_scale *counts = &snapshot->scales[scale];
    struct tally total = {0};
    assert_true(counts->recent_count <= RECENT_TALLIES);
    for (const struct recent_tally *tally = counts->recent;
         tally < counts->recent + counts->recent_count; tally++) {
        total.packets += tally->key % KINDS == kind ? (uint64_t)tally->packets : 0;
        total.bytes += tally->key % KINDS == kind ? (uint64_t)tally->bytes : 0;
    }
    return total;
}

TEST(every_scale_holds_every_packet_whatever_the_gaps)
{
    struct config *config AUTO_CONFIG = two_classes("1 Gbit/s", 64);
    uint64_t seed = 1, now = 12345;
    struct tally want[KINDS] = {0};
    profile_init(&profile, port_profile_basis(config->ports), now);
    for (uint32_t i = 0; i < 500; i++) {
        const uint32_t lane = draw_below(&seed, 4), length = 60 + draw_below(&seed, 1455);
        const uint32_t count = 1 + draw_below(&seed, 40);
        now += draw(&seed) >> (12 + draw_below(&seed, 52)); /* from nothing to weeks */
        add(now, lane, length, count);
        want[2 * lane + (length >= LONG_FRAME)].packets += count;
        want[2 * lane + (length >= LONG_FRAME)].bytes += (uint64_t)count * length;
    }
    profile_snapshot(&after, &profile, now);
    for (uint32_t i = 0; i < SCALES * KINDS; i++) {
        const struct tally got = recent_total(&after, i / KINDS, i % KINDS);
        assert_memory_equal(&got, &want[i % KINDS], sizeof got);
    }
}

TEST(a_window_is_counted_under_its_leader_with_its_split)
{
    struct config *config AUTO_CONFIG = two_classes("1 kpps", 64);
    profile_init(&profile, port_profile_basis(config->ports), 0);
    const uint64_t window = UINT64_C(1) << profile.basis.shift;
    add(8 * window, lane_of(0, COMMITTED), 64, 1);
    add(9 * window, lane_of(1, EXCESS), 64, 3);
    profile_snapshot(&after, &profile, 100 * window);

    bool mirrored = true;
    const struct split_window lone = {.index = 4, .packets = 4, .scale = 1, .leader = 1};
    const struct split_row *row = split_find(&after.splits, split_key(&lone, &mirrored));
    assert_non_null(row);
    assert_false(mirrored);
    uint32_t windows = 0;
    for (uint32_t split = 0; split < SPLITS; split++) {
        windows += row->counts[split];
        if (row->counts[split])
            assert_close(split_share(split), 0.25, 0.1);
    }
    assert_int_equal(windows, 1);
}

TEST(a_full_split_table_still_counts_with_less_detail)
{
    static struct split_table table;
    uint64_t seed = 2, counted = 0;
    enum { WINDOWS = 200000 };
    for (uint32_t i = 0; i < WINDOWS; i++) {
        const uint64_t packets = 1 + (draw(&seed) >> (52 + draw_below(&seed, 12)));
        const struct split_window window = {i,
                                            draw(&seed) % (2 * packets),
                                            packets,
                                            draw(&seed) % (2 * packets),
                                            draw_below(&seed, SCALES),
                                            draw_below(&seed, MAX_CLASSES)};
        split_count(&table, &window, draw(&seed) % (packets + 1));
    }
    for (uint32_t i = 0; i < table.row_count * SPLITS; i++)
        counted += table.rows[i / SPLITS].counts[i % SPLITS];
    assert_int_equal(table.rows[table.row_count - 1].key.context, ANY_CONTEXT);
    assert_int_equal(counted, WINDOWS);
}

TEST(it_survives_a_new_buffer_and_restarts_for_new_classes)
{
    struct config *config AUTO_CONFIG = two_classes("1 kpps", 64);
    struct config *larger AUTO_CONFIG = two_classes("2 kpps", 512);
    struct error error;
    profile_init(&profile, port_profile_basis(config->ports), 0);
    add(1000, 0, 64, 5);
    profile_snapshot(&before, &profile, 2000);
    profile_adopt(&profile, port_profile_basis(larger->ports), (const uint8_t[]){0, 1}, 3000);
    add(4000, 0, 64, 7);
    profile_snapshot(&after, &profile, 5000);
    struct fit *fit AUTO_FIT = fit_from_profiles(&before, &after, larger->ports, &error);
    assert_int_equal(fit_packets(fit), 7);

    profile_adopt(&profile, port_profile_basis(larger->ports), (const uint8_t[]){1, 0}, 6000);
    add(7000, 0, 64, 1);
    profile_snapshot(&after, &profile, 8000);
    assert_null(fit_from_profiles(&before, &after, larger->ports, &error));
    assert_contains(error.text, "classes changed");
}

static void through_json(struct profile *snapshot, uint64_t now)
{
    profile_snapshot(snapshot, &profile, now);
    json_auto_t *json = profile_json(snapshot);
    struct error error;
    memset(snapshot, 0xff, sizeof *snapshot);
    assert_true(profile_from_json(json, snapshot, &error));
    json_auto_t *again = profile_json(snapshot);
    assert_true(json_equal(json, again));
}

/* Bursts of 32 at 8 Mpps into 10 Mpps and 8 places: most of each is lost, and the rest drains. */
TEST(heavy_traffic_is_sampled_and_an_interval_forgets_what_came_before)
{
    struct config *config AUTO_CONFIG = two_classes("10 Mpps", 8);
    uint64_t now = 0;
    profile_init(&profile, port_profile_basis(config->ports), now);
    for (uint32_t i = 0; i < 3000; i++)
        add(now += 1000000, lane_of(0, COMMITTED), 1500, 1);
    through_json(&before, now);
    enum { BURSTS = 150000 }; /* more packets than one draw holds */
    for (uint32_t i = 0; i < BURSTS; i++)
        add(now += 4000, lane_of(1, COMMITTED), 64, 32);
    through_json(&after, now);
    assert_true(after.skipped > 500);

    struct error error;
    struct prediction prediction;
    struct fit *fit AUTO_FIT = fit_from_profiles(&before, &after, config->ports, &error);
    assert_int_equal(fit_packets(fit), 32 * BURSTS);
    assert_true(fit_predict(fit, config->ports, 1, &prediction, &error));
    assert_true(prediction.classes[0].load[COMMITTED] == 0);
    assert_close(prediction.classes[1].load[COMMITTED], 0.8, 0.01);
    assert_close(prediction.classes[1].loss[COMMITTED].value, 0.75, 0.1);
    assert_contains(prediction.assumed, "of the fitted packets were played");
}

TEST(full_peaks_keep_exactly_those_above_their_floor)
{
    static struct peaks peaks;
    enum { COUNT = 3 * MAX_PEAKS };
    for (uint32_t i = 0; i < COUNT; i++) {
        const struct peak peak = {.height = (float)(1 + (uint64_t)i * 7919 % COUNT)};
        if (peak.height > peaks.floor)
            peaks_add(&peaks, &peak);
    }
    assert_true(peaks.floor == COUNT - MAX_PEAKS);
    for (uint32_t i = 0; i < MAX_PEAKS; i++)
        assert_true(peaks.heap[i].height > peaks.floor);
}

/* 1,000 packets of b meet 100 of a in 1 s of a long, quiet interval, after a far larger burst. */
TEST(an_interval_remembers_its_own_burst_through_the_socket)
{
    struct config *config AUTO_CONFIG = two_classes("1 kpps", 64);
    profile_init(&profile, port_profile_basis(config->ports), 0);
    for (uint64_t i = 0; i < 2000; i++)
        add(i * 1000, lane_of(0, COMMITTED), 64, 32);
    through_json(&before, 100 * NS_PER_SECOND);
    assert_true(before.peaks.count > 0 && profile.peaks.count == 0);
    for (uint64_t ms = 100000; ms < 400000; ms++) {
        if (ms % 10 == 0)
            add(ms * 1000000, lane_of(0, COMMITTED), 64, 1);
        if (ms / 1000 == 333)
            add(ms * 1000000, lane_of(1, COMMITTED), 64, 1);
    }
    through_json(&after, 400 * NS_PER_SECOND);

    struct error error;
    struct prediction prediction;
    struct fit *fit AUTO_FIT = fit_from_profiles(&before, &after, config->ports, &error);
    assert_true(fit_predict(fit, config->ports, 1, &prediction, &error));
    /* The port sends 1,000 of the 1,100, and holds 64. */
    const double lost = 1000 * prediction.classes[1].loss[COMMITTED].value +
                        30000 * prediction.classes[0].loss[COMMITTED].value;
    assert_close(lost, 36, 0.15);
}

TEST(a_buffer_does_not_cure_an_overload_that_goes_on)
{
    struct config *config AUTO_CONFIG = two_classes("1 kpps", 100000);
    profile_init(&profile, port_profile_basis(config->ports), 0);
    profile_snapshot(&before, &profile, 0);
    for (uint64_t i = 0; i < 2000; i++)
        add(i * 800000, 0, 64, 1);
    profile_snapshot(&after, &profile, UINT64_C(2000) * 800000);

    struct error error;
    struct prediction prediction;
    struct fit *sample AUTO_FIT = fit_from_profiles(&before, &after, config->ports, &error);
    assert_true(fit_predict(sample, config->ports, 1, &prediction, &error));
    assert_close(prediction.classes[0].loss[COMMITTED].value, 0.2, 0.01);
    struct fit *whole AUTO_FIT = fit_from_profiles(NULL, &after, config->ports, &error);
    assert_true(fit_predict(whole, config->ports, 1, &prediction, &error));
    assert_true(prediction.classes[0].loss[COMMITTED].is_bound);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_scale_holds_every_packet_whatever_the_gaps),
        cmocka_unit_test(a_window_is_counted_under_its_leader_with_its_split),
        cmocka_unit_test(a_full_split_table_still_counts_with_less_detail),
        cmocka_unit_test(it_survives_a_new_buffer_and_restarts_for_new_classes),
        cmocka_unit_test(heavy_traffic_is_sampled_and_an_interval_forgets_what_came_before),
        cmocka_unit_test(full_peaks_keep_exactly_those_above_their_floor),
        cmocka_unit_test(an_interval_remembers_its_own_burst_through_the_socket),
        cmocka_unit_test(a_buffer_does_not_cure_an_overload_that_goes_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
