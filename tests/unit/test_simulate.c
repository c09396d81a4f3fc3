/* Sources, the simulator, its intervals, and what predict makes of them. */
#include <string.h>

#include "control/cli/range.h"
#include "control/output/prediction.h"
#include "control/predict/predict.h"
#include "control/predict/reservation.h"
#include "control/run/simulate.h"

#include "tests/unit/support.h"

static struct simulation result;
static struct prediction prediction;
static struct error error;

static void simulate(const struct config *config, uint64_t packets, uint64_t seed)
{
    const struct simulation_plan plan = {.packets = packets, .warm_up = 1000, .seed = seed};
    assert_true(simulate_port(&config->ports[0], &plan, &result, &error));
}

static void predict(const struct config *config)
{
    const struct predict_options options = {.most_packets = 200000};
    assert_true(predict_port(&config->ports[0], &options, &prediction, &error));
}

TEST(each_source_offers_the_configured_rates_and_sizes)
{
    static const char *const kinds[] = {"poisson", "slotted\ninputs = 3",
                                        "on-off\non-time = 1 ms\noff-time = 3 ms",
                                        "on-off\non-time = 1 us\noff-time = 3 us"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct config *config AUTO_CONFIG =
            config_of("[port p]\nrate = 10 Mbit/s\nbuffer = 4\n[class a]\nload = 300 pps\n"
                      "packet-size = 100:3, 500:1\n[class b]\nexcess-load = 700 pps\n"
                      "[traffic]\narrivals = %s\n",
                      kinds[i]);
        static struct random_source source;
        struct arrival arrival;
        double packets[MAX_LANES] = {0}, bytes = 0;
        assert_true(random_source_init(&source, &config->ports[0], i, &error));
        for (int n = 0; n < 200000; n++) {
            source_next(&source.source, &arrival);
            packets[arrival.mark]++;
            bytes += arrival.mark == 0 ? arrival.length : 0;
        }
        const double seconds = (double)arrival.time / NS_PER_SECOND;
        assert_close(packets[lane_of(0, COMMITTED)] / seconds, 300, 0.02);
        assert_close(packets[lane_of(1, EXCESS)] / seconds, 700, 0.02);
        assert_close(bytes / packets[0], 200, 0.02);
    }
}

TEST(slots_tie_with_services_at_any_rate)
{
    /* One input can never find the one place taken, unless rounding breaks the tie. */
    static const char *const rates[] = {"1 kbit/s", "7 Mbit/s", "397 Gbit/s", "3 pps"};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct config *config AUTO_CONFIG =
            config_of("[port p]\nrate = %s\nbuffer = 1\n[class a]\nload = 0.9\n"
                      "[traffic]\narrivals = slotted\ninputs = 1\npacket-size = 77\n",
                      rates[i]);
        simulate(config, 20000, 1);
        assert_int_equal(account_drops(&result.stats.classes[0].colours[COMMITTED]), 0);
        assert_true(result.stats.classes[0].wait_ns == 0);
        assert_true(result.prediction.classes[0].loss[COMMITTED].is_bound);
    }
}

TEST(intervals_cover_the_exact_loss_about_19_times_in_20)
{
    struct config *config AUTO_CONFIG =
        config_of("[port p]\nrate = 400 Gbit/s\nbuffer = 12\n[class a]\nload = "
                  "0.9\n[traffic]\nservice = exponential\n");
    const double exact = 0.1 * pow(0.9, 12) / (1 - pow(0.9, 13));
    uint32_t covered = 0;
    double width = 0;
    for (uint64_t seed = 0; seed < 100; seed++) {
        simulate(config, 20000, seed);
        const struct figure loss = result.prediction.classes[0].loss[COMMITTED];
        covered += loss.low <= exact && exact <= loss.high;
        width += (loss.high - loss.low) / 100;
    }
    assert_in_range(covered, 88, 99);
    assert_true(width < exact / 2);
}

TEST(the_accounts_add_up_and_repeat_with_the_seed)
{
    struct config *config AUTO_CONFIG = config_of(
        "[port p]\nrate = 10 Mbit/s\nbuffer = 50\npushout = newest\n[class a]\nload = 0.8\n"
        "cir = 2 Mbit/s\ncbs = 5000\npir = 4 Mbit/s\npbs = 5000\n[class b]\nload = 0.9\n");
    simulate(config, 100001, 9);
    const struct engine_stats first = result.stats;
    uint64_t offered = 0;
    for (uint32_t lane = 0; lane < 2 * COLOURS; lane++) {
        const struct account *account = &first.classes[mark_class(lane)].colours[mark_colour(lane)];
        assert_int_equal(account->offered,
                         account->sent + account->queued + account_drops(account));
        offered += account->offered;
    }
    assert_int_equal(offered, 100001);
    const double green = (double)first.classes[0].colours[COMMITTED].offered_bytes;
    assert_close(green * 8 / result.seconds, 2e6, 0.02);
    simulate(config, 100001, 9);
    assert_memory_equal(&first.classes[1], &result.stats.classes[1], sizeof first.classes[1]);
}

TEST(a_loss_too_rare_to_see_gets_a_bound)
{
    struct config *config AUTO_CONFIG = config_of(
        "[port p]\nrate = 1 Gbit/s\nbuffer = 60\npushout = oldest\n[class a]\nload = 0.2\n"
        "packet-size = 200\n[class idle]\n[class b]\nload = 1.2\n");
    predict(config);
    const struct figure rare = prediction.classes[0].loss[COMMITTED];
    assert_true(rare.is_bound && rare.value > 0 && rare.value < 1e-12);
    assert_int_equal(prediction.classes[2].loss[COMMITTED].method, METHOD_SIMULATED);
    assert_close(prediction.classes[2].loss[COMMITTED].value, 1 / 3.0, 0.05);

    json_auto_t *json = prediction_json(&config->ports[0], &prediction);
    assert_true(json_is_true(json_at(json, "classes.0.committed.bound")));
    assert_true(json_is_number(json_at(json, "classes.1.committed.loss")));
    assert_true(json_is_null(json_at(json, "classes.1.wait_s")));
}

TEST(a_buffer_too_large_to_fill_still_shows_its_overload)
{
    struct config *config AUTO_CONFIG =
        config_of("[port p]\nrate = 1 Mbit/s\nbuffer = 1048576\n[class a]\nload = 0.5\n"
                  "packet-size = 101\n[class b]\nload = 0.75\npacket-size = 226\n");
    predict(config);
    assert_int_equal(prediction.classes[1].loss[COMMITTED].method, METHOD_APPROXIMATE);
    assert_close(prediction.classes[1].loss[COMMITTED].value, 0.2, 0.1);
    /* The buffer is all class b's, which sends 300 packets a second. */
    assert_close(prediction.classes[1].wait_s.value, 1048576 / 300.0, 0.1);
    assert_true(prediction.classes[0].wait_s.value < 0.005);
}

TEST(an_overload_that_the_loads_do_not_show_is_noticed)
{
    /* The meter favours small packets, and each costs this link as much as a large one. */
    struct config *config AUTO_CONFIG =
        config_of("[port p]\nrate = 1000 pps\nbuffer = 1048576\n[class a]\nload = 3\n"
                  "cir = 2.5 Mbit/s\ncbs = 1600\nebs = 0\n");
    assert_int_equal(simulation_settling(&config->ports[0]).level, 0);
    predict(config);
    assert_true(prediction.classes[0].loss[COMMITTED].low > 0.1);
    assert_close(prediction.classes[0].wait_s.value, 1048.576, 0.05);
}

TEST(reservation_isolates_the_first_class)
{
    struct figure blocking[2];
    for (uint32_t law = 0; law < BURST_LAWS; law++) {
        simulate_reservations(&(struct reservation_plan){(double[]){1, 4}, 2, 2, law, 200000, 1},
                              blocking);
        assert_close(blocking[0].value, 0.5 / (1 + 1 + 0.5), 0.05);
        assert_true(blocking[1].value > 0.6);
    }
}

static void check_range(const char *text, struct spacing spacing, const char *expected)
{
    static struct range range;
    char joined[256] = "";
    const bool parsed = range_parse(text, spacing, &range, &error);
    assert_int_equal(parsed, expected != NULL);
    for (uint32_t i = 0; parsed && i < range.count; i++)
        snprintf(joined + strlen(joined), sizeof joined - strlen(joined), "%s|", range.values[i]);
    if (expected)
        assert_string_equal(joined, expected);
}

TEST(ranges_read_as_people_write_them)
{
    const struct spacing plain = {.points = 3}, ratios = {3, true, true};
    check_range("off, oldest", plain, "off|oldest|");
    check_range("0.1..0.4:0.1", plain, "0.1|0.2|0.3|0.4|");
    check_range("0.3..0:0.1", plain, "0.3|0.2|0.1|0|");
    check_range("10..20 Mbit/s", plain, "10 Mbit/s|15 Mbit/s|20 Mbit/s|");
    check_range("-14..24", plain, "-14|5|24|");
    check_range("-0.3..0:0.1", plain, "-0.3|-0.2|-0.1|0|");
    check_range("-1..8", ratios, NULL);
    check_range("4..64", ratios, "4|16|64|");
    check_range("1..2", ratios, "1|2|");
    static const char *const wrong[] = {"",       "1,,2",      "a..b",  "1 kpps..2 Mpps",
                                        "0..1:0", "0..1:1e-9", "1..nan"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        check_range(wrong[i], plain, NULL);
    check_range("0..8", ratios, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_source_offers_the_configured_rates_and_sizes),
        cmocka_unit_test(slots_tie_with_services_at_any_rate),
        cmocka_unit_test(intervals_cover_the_exact_loss_about_19_times_in_20),
        cmocka_unit_test(the_accounts_add_up_and_repeat_with_the_seed),
        cmocka_unit_test(a_loss_too_rare_to_see_gets_a_bound),
        cmocka_unit_test(a_buffer_too_large_to_fill_still_shows_its_overload),
        cmocka_unit_test(an_overload_that_the_loads_do_not_show_is_noticed),
        cmocka_unit_test(reservation_isolates_the_first_class),
        cmocka_unit_test(ranges_read_as_people_write_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
