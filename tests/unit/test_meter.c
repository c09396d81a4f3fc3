#include "dataplane/config/derived.h"
#include "dataplane/packet/meter.h"

#include "tests/unit/support.h"

static const uint64_t MS = 1000000, YEAR = UINT64_C(31557600) * NS_PER_SECOND;

static struct meters meters_of(const char *keys)
{
    struct config *config AUTO_CONFIG = config_of("[port wan]\nbuffer = 8\n[class a]\n%s", keys);
    struct meters meters;
    meters_init(&meters, port_meters(&config->ports[0]));
    return meters;
}

static char colour_of(struct meters *meters, uint64_t now, uint32_t length, char given)
{
    uint8_t mark = lane_of(0, given == 'y');
    meters_apply(meters, now, &length, &mark, 1);
    if (mark & MARK_RED)
        assert_int_equal(mark_colour(mark), EXCESS);
    return mark & MARK_RED ? 'r' : mark_colour(mark) == EXCESS ? 'y' : 'g';
}

/* Packets of 1000 bytes, given as g or y, come out as g, y or r. */
static const char *colours(struct meters *meters, uint64_t now, const char *given)
{
    static char out[16];
    size_t i = 0;
    for (; given[i]; i++)
        out[i] = colour_of(meters, now, 1000, given[i]);
    out[i] = '\0';
    return out;
}

TEST(with_only_cir_and_cbs_nothing_is_red)
{
    struct meters meters = meters_of("cir = 8 Mbit/s\ncbs = 2000");
    assert_string_equal(colours(&meters, 0, "ygggg"), "yggyy");
    assert_string_equal(colours(&meters, MS - 1, "g"), "y");
    assert_string_equal(colours(&meters, MS, "gg"), "gy");
}

TEST(the_single_rate_meter_fills_its_excess_bucket_from_the_overflow)
{
    struct meters meters = meters_of("cir = 8 Mbit/s\ncbs = 2000\nebs = 2000");
    assert_string_equal(colours(&meters, 0, "yggggy"), "yggyrr");
    assert_string_equal(colours(&meters, 2 * MS, "y"), "r");
    assert_string_equal(colours(&meters, 3 * MS, "gggg"), "ggyr");
    meters = meters_of("cir = 8 Mbit/s\ncbs = 1000\nebs = 0");
    assert_string_equal(colours(&meters, 0, "gg"), "gr");
}

TEST(the_two_rate_meter_charges_the_peak_bucket_for_all_that_passes)
{
    struct meters meters = meters_of("cir = 8 Mbit/s\ncbs = 2000\npir = 16 Mbit/s\npbs = 3000");
    assert_string_equal(colours(&meters, 0, "yygg"), "yygr");
    assert_string_equal(colours(&meters, 1 * MS, "ggg"), "ggr");
    assert_string_equal(colours(&meters, 2 * MS, "ggg"), "gyr");
}

TEST(rates_hold_to_a_hundredth_of_a_percent_and_after_years_of_idleness)
{
    static const uint64_t rates[] = {1000, 9601, 999999937, 200000000000, 400000000000};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        const unsigned long long rate = rates[i];
        char *keys AUTO_FREE = must_format(
            "cir = %llu bit/s\ncbs = 3001\npir = %llu bit/s\npbs = 3001", rate, 2 * rate);
        struct meters meters = meters_of(keys);
        const uint64_t gap = 300 * 8 * NS_PER_SECOND / rate, packets = 300000;
        double green = -3, passed = -3; /* the buckets start with three packets */
        colour_of(&meters, 0, 1000, 'g');
        for (uint64_t packet = 0; packet <= packets; packet++) {
            const char colour = colour_of(&meters, 200 * YEAR + packet * gap, 1000, 'g');
            green += colour == 'g';
            passed += colour != 'r';
        }
        const double seconds = (double)(packets * gap) / 1e9;
        assert_close(green * 8000 / seconds, (double)rate, 1e-4);
        assert_close(passed * 8000 / seconds, 2 * (double)rate, 1e-4);
    }
}

TEST(a_live_change_does_not_refill_a_meter)
{
    struct meters old = meters_of("cir = 8 Mbit/s\ncbs = 2000");
    struct meters changed = meters_of("cir = 16 Mbit/s\ncbs = 9000");
    colours(&old, 0, "gg");
    meters_adopt(&changed, &old, (const uint8_t[]){0}, MS);
    assert_string_equal(colours(&changed, MS, "gg"), "gy");
    assert_string_equal(colours(&changed, 2 * MS, "ggg"), "ggy");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_only_cir_and_cbs_nothing_is_red),
        cmocka_unit_test(the_single_rate_meter_fills_its_excess_bucket_from_the_overflow),
        cmocka_unit_test(the_two_rate_meter_charges_the_peak_bucket_for_all_that_passes),
        cmocka_unit_test(rates_hold_to_a_hundredth_of_a_percent_and_after_years_of_idleness),
        cmocka_unit_test(a_live_change_does_not_refill_a_meter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
