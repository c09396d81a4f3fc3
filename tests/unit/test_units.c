#include "dataplane/config/units.h"

#include "tests/unit/support.h"

TEST(rates_read_in_their_usual_spellings)
{
    static const char *const eight_megabits[] = {
        "8 Mbit/s",      "8mbit",        "8Mbps",         "8 Mb/s",        "8 MBIT/S",
        "8000 kbps",     "8000 Kbit/s",  "0.008 Gbit/s",  "0,008 Gbps",    "8e6 bit/s",
        "8,000,000 bps", "8 000 kbit/s", "8_000_000 b/s", "8.0 Mbits/sec", "8 megabits per second",
        "+8 Mbit / s"};
    struct rate rate;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(eight_megabits); i++) {
        if (!parse_rate(eight_megabits[i], &rate, &error))
            fail_msg("%s", error.text);
        assert_int_equal(rate.unit, RATE_BITS);
        assert_int_equal(rate.milli, 8000000000);
    }
    static const char *const packets[] = {"2.5 kpps", "2500pps", "2500 packets/s", "0.0025 Mpps",
                                          "2,5 KPPS"};
    for (size_t i = 0; i < COUNT_OF(packets); i++) {
        assert_true(parse_rate(packets[i], &rate, &error));
        assert_int_equal(rate.unit, RATE_PACKETS);
        assert_int_equal(rate.milli, 2500000);
    }
}

TEST(doubtful_rates_are_refused_with_the_cause)
{
    static const char *const cases[][2] = {
        {"8 mbps", "bytes"},         {"8 MBps", "bytes"},           {"8 MB/s", "bytes"},
        {"1 gbps", "bytes"},         {"8", "give a unit"},          {"100M", "give a unit"},
        {"0 Mbit/s", "above 0"},     {"-1 pps", "negative"},        {"1,500 Mbit/s", "thousands"},
        {"fast", "not a number"},    {"1e999 pps", "out of range"}, {"11 Tbit/s", "out of range"},
        {"nan pps", "not a number"}, {"8 Mb", "give a unit"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rate rate;
        struct error error;
        assert_false(parse_rate(cases[i][0], &rate, &error));
        assert_contains(error.text, cases[i][1]);
    }
}

TEST(counts_and_sizes_may_spell_out_their_units)
{
    static const char *const thousands[] = {"1000", "1,000",  "1 000 packets", "1k",
                                            "1e3",  "1000.0", "1000 Pkts"};
    uint64_t value = 0;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(thousands); i++) {
        assert_true(parse_count(thousands[i], 0, 1000, &value, &error));
        assert_int_equal(value, 1000);
    }
    static const char *const refused[] = {"1.000", "1.5", "64 kB", "1001", "0x10", "", "10 ms"};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(parse_count(refused[i], 0, 1000, &value, &error));
    assert_true(parse_bytes("1.5 kB", 0, 1 << 20, &value, &error));
    assert_int_equal(value, 1500);
    assert_true(parse_bytes("64 KiB", 0, 1 << 20, &value, &error));
    assert_int_equal(value, 65536);
}

TEST(times_need_a_unit_and_fractions_none)
{
    static const char *const times[] = {"5 ms",    "5000us",         "5000 µs",
                                        "0,005 s", "5 Milliseconds", "5e6 ns"};
    double value = 0;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        assert_true(parse_seconds(times[i], &value, &error));
        assert_close(value, 0.005, 1e-15);
    }
    assert_false(parse_seconds("5", &value, &error));
    static const char *const fractions[] = {"0.25", ".25", "0,25", "25 %", "2.5E-1", "0,250"};
    for (size_t i = 0; i < COUNT_OF(fractions); i++) {
        assert_true(parse_fraction(fractions[i], &value, &error));
        assert_close(value, 0.25, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rates_read_in_their_usual_spellings),
        cmocka_unit_test(doubtful_rates_are_refused_with_the_cause),
        cmocka_unit_test(counts_and_sizes_may_spell_out_their_units),
        cmocka_unit_test(times_need_a_unit_and_fractions_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
