#include <stdlib.h>
#include <string.h>

#include "control/output/prometheus.h"
#include "control/output/rates.h"
#include "control/output/render.h"
#include "dataplane/protocol/accounts.h"

#include "tests/unit/support.h"

static char printed[1 << 16];

static FILE *capture(void)
{
    FILE *out = fmemopen(printed, sizeof printed, "w");
    if (!out)
        abort();
    return out;
}

static const struct column columns[] = {{"name", "name", FORMAT_TEXT},
                                        {"absent", "absent", FORMAT_COUNT},
                                        {"wait", "in.wait", FORMAT_SECONDS}};

TEST(numbers_carry_their_units)
{
    assert_string_equal(format_number(FORMAT_SECONDS, 0.00099996).text, "1 ms");
    assert_string_equal(format_number(FORMAT_SECONDS, 7200).text, "7200 s");
    assert_string_equal(format_number(FORMAT_BIT_RATE, 1544000).text, "1.544 Mbit/s");
    assert_string_equal(format_number(FORMAT_PROBABILITY, 3.604e-8).text, "3.60e-08");
    assert_string_equal(format_number(FORMAT_COUNT, 12345678901).text, "12345678901");
}

TEST(tables_align_and_fit_a_hundred_columns)
{
    json_auto_t *rows =
        json_pack("[{ss s{sf}} {ss}]", "name", "Büro", "in", "wait", 0.00125, "name", "bulk 2");
    FILE *out = capture();
    render_table(out, columns, COUNT_OF(columns), rows);
    fclose(out);
    assert_string_equal(printed, "name       wait\nBüro    1.25 ms\nbulk 2        -\n");

    char *long_name AUTO_FREE = must_format("%0200d", 0);
    json_object_set_new(json_array_get(rows, 1), "name", json_string(long_name));
    out = capture();
    render_table(out, columns, COUNT_OF(columns), rows);
    fclose(out);
    assert_int_equal(strcspn(printed, "\n"), RENDER_WIDTH);
    assert_contains(printed, "000~       -\n");
}

TEST(a_narrow_screen_never_cuts_a_number)
{
    static const struct column wide[] = {{"class", "name", FORMAT_TEXT},
                                         {"offered", "pps", FORMAT_PACKET_RATE},
                                         {"wait", "wait", FORMAT_SECONDS}};
    json_auto_t *rows = json_pack("[{ss sf sf}]", "name", "bulk", "pps", 12345.0, "wait", 0.0039);
    FILE *out = capture();
    render_set_width(22);
    render_table(out, wide, COUNT_OF(wide), rows);
    render_set_width(RENDER_WIDTH);
    fclose(out);
    assert_string_equal(printed, "class     offered\nbulk   12.35 kpps\n"
                                 "class    wait\nbulk   3.9 ms\n");
}

TEST(text_stays_text_in_csv)
{
    json_auto_t *rows =
        json_pack("[{ss s{sf}} {ss}]", "name", "a,\"b", "in", "wait", 1e-9, "name", "+1");
    FILE *out = capture();
    render_csv(out, columns, COUNT_OF(columns), rows);
    fclose(out);
    assert_string_equal(printed, "name,absent,wait\n\"a,\"\"b\",,1e-9\n'+1,,\n");
}

static struct engine_stats sample_stats(uint64_t times)
{
    struct engine_stats stats = {.occupancy = 3, .found = {[2] = 6 * times, [300] = 4 * times}};
    stats.classes[0] =
        (struct class_stats){.wait_ns = 7e3 * (double)times, .waits = {[10] = 7 * times}};
    stats.wire_ns = 100000000 * times;
    stats.classes[0].fine_waits[fine_wait_bucket(1000)] = 7 * times;
    stats.classes[0].colours[EXCESS] = (struct account){.offered = 10 * times,
                                                        .sent = 7 * times,
                                                        .dropped = {[DROP_THRESHOLD] = 3 * times},
                                                        .sent_bytes = 700 * times,
                                                        .dropped_bytes = 300 * times,
                                                        .marked = times};
    return stats;
}

static json_t *stats_at(uint64_t seconds)
{
    struct config *config AUTO_CONFIG = config_of("[port wan]\nbuffer = 4000\n[class a\"\\b]");
    const struct engine_stats stats = sample_stats(seconds * seconds);
    return json_pack("{sf sf s[o]}", "time_s", (double)seconds, "uptime_s", (double)seconds,
                     "ports", accounts_json(&config->ports[0], &stats));
}

TEST(accounts_survive_the_trip_through_json)
{
    json_auto_t *json = stats_at(1);
    const struct engine_stats expected = sample_stats(1);
    struct engine_stats stats;
    accounts_from_json(json_at(json, "ports.0"), &stats);
    assert_memory_equal(&stats, &expected, sizeof stats);
}

TEST(rates_are_over_the_interval_alone)
{
    json_auto_t *before = stats_at(1), *after = stats_at(3);
    json_auto_t *rates = rates_between(before, after), *restarted = rates_between(after, before);
    assert_close(json_number_at(rates, "ports.0.classes.0.excess.dropped_pps"), 3 * 8 / 2.0, 1e-12);
    assert_close(json_number_at(rates, "ports.0.classes.0.wait_s"), 1e-6, 1e-12);
    assert_close(json_number_at(restarted, "ports.0.classes.0.excess.offered_pps"), 10, 1e-12);
}

TEST(the_tail_wait_and_the_highest_occupancy_are_the_intervals_own)
{
    struct config *config AUTO_CONFIG = config_of("[port wan]\nbuffer = 100");
    static struct engine_stats stats = {.high_water = 91, .found = {[5] = 1, [90] = 1}};
    json_t *readings[2];
    stats.classes[0].fine_waits[fine_wait_bucket(50000000)] = 1000;
    for (uint32_t i = 0; i < 2; i++) {
        json_t *port = accounts_json(&config->ports[0], &stats);
        accounts_set_use(port, i + 1);
        readings[i] = json_pack("{sf s[o]}", "time_s", i + 1.0, "ports", port);
        stats.classes[0].fine_waits[fine_wait_bucket(2000000)] = 100;
        stats.found[5]++;
        stats.found[12]++;
        stats.wire_ns += 250000000;
    }
    json_auto_t *before = readings[0], *after = readings[1], *rates = rates_between(before, after);
    assert_close(json_number_at(after, "ports.0.classes.0.wait_p99_s"), 0.05, 0.032);
    assert_close(json_number_at(rates, "ports.0.classes.0.wait_p99_s"), 0.002, 0.032);
    assert_close(json_number_at(rates, "ports.0.highest_occupancy"), 13, 0);
    assert_close(json_number_at(after, "ports.0.use"), 0.125, 1e-12);
    assert_close(json_number_at(rates, "ports.0.use"), 0.25, 1e-12);
}

TEST(metrics_escape_names_and_accumulate_histograms)
{
    json_auto_t *stats = stats_at(1);
    FILE *out = capture();
    prometheus_print(out, stats, NULL);
    fclose(out);
    assert_contains(printed, "weir_dropped_packets_total{port=\"wan\",class=\"a\\\"\\\\b\","
                             "colour=\"excess\",reason=\"threshold\"} 3\n");
    assert_contains(printed, "weir_wire_seconds_total{port=\"wan\"} 0.1\n");
    assert_contains(printed, "le=\"5.12e-07\"} 0\n");
    assert_contains(printed, "le=\"1.024e-06\"} 7\n");
    assert_contains(printed, "weir_found_occupancy_packets_bucket{port=\"wan\",le=\"1023\"} 6\n");
    assert_contains(printed, "weir_found_occupancy_packets_count{port=\"wan\"} 10\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_carry_their_units),
        cmocka_unit_test(tables_align_and_fit_a_hundred_columns),
        cmocka_unit_test(a_narrow_screen_never_cuts_a_number),
        cmocka_unit_test(text_stays_text_in_csv),
        cmocka_unit_test(accounts_survive_the_trip_through_json),
        cmocka_unit_test(rates_are_over_the_interval_alone),
        cmocka_unit_test(the_tail_wait_and_the_highest_occupancy_are_the_intervals_own),
        cmocka_unit_test(metrics_escape_names_and_accumulate_histograms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
