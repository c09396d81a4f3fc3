/* Our meters against DPDK's rte_meter, which needs a running EAL. */
#include <rte_meter.h>

#include "dataplane/config/derived.h"
#include "dataplane/packet/meter.h"
#include "tests/dpdk/support.h"

#include "tests/unit/support.h"

/*
 * rte_meter adds tokens once in a period of cycles. At a byte every PERIOD ticks, and with
 * arrivals on those ticks, it is exact, and the two must agree on every packet.
 */
enum { PERIOD = 1000, PACKETS = 300000, CBS = 4000, SECOND_BUCKET = 2500 };

static void compare(bool two_rates)
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nbuffer = 8\n[class a]\ncir = 8 Mbit/s\ncbs = %d\n%s = %d", CBS,
                  two_rates ? "pir = 16 Mbit/s\npbs" : "ebs", SECOND_BUCKET);
    struct meters ours;
    meters_init(&ours, port_meters(&config->ports[0]));
    struct rte_meter_srtcm_profile single_profile = {CBS, SECOND_BUCKET, PERIOD, 1};
    struct rte_meter_trtcm_profile double_profile = {CBS, SECOND_BUCKET, PERIOD, 1, PERIOD, 2};
    struct rte_meter_srtcm single;
    struct rte_meter_trtcm two;
    assert_int_equal(rte_meter_srtcm_config(&single, &single_profile), 0);
    assert_int_equal(rte_meter_trtcm_config(&two, &double_profile), 0);
    single.time = two.time_tc = two.time_tp = 0;

    uint64_t seed = 1, now = 0, seen[RTE_COLORS] = {0};
    for (uint32_t i = 0; i < PACKETS; i++) {
        now += (uint64_t)PERIOD * draw_below(&seed, i % 64 ? 900 : 20000);
        const uint32_t length = 60 + draw_below(&seed, 1455);
        const enum rte_color given = draw_below(&seed, 4) ? RTE_COLOR_GREEN : RTE_COLOR_YELLOW;
        const enum rte_color expected =
            two_rates
                ? rte_meter_trtcm_color_aware_check(&two, &double_profile, now, length, given)
                : rte_meter_srtcm_color_aware_check(&single, &single_profile, now, length, given);
        uint8_t mark = lane_of(0, given == RTE_COLOR_YELLOW);
        meters_apply(&ours, now, &length, &mark, 1);
        assert_int_equal(mark & MARK_RED ? RTE_COLOR_RED : mark_colour(mark), expected);
        seen[expected]++;
    }
    for (uint32_t colour = 0; colour < RTE_COLORS; colour++)
        assert_true(seen[colour] > PACKETS / 50);
}

TEST(the_single_rate_meter_gives_the_same_colours)
{
    compare(false);
}

TEST(the_two_rate_meter_gives_the_same_colours)
{
    compare(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_single_rate_meter_gives_the_same_colours),
        cmocka_unit_test(the_two_rate_meter_gives_the_same_colours),
    };
    return cmocka_run_group_tests(tests, start_dpdk, NULL);
}
