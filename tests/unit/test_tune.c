/* The rules that keep `tune --watch` from flapping. */
#include <string.h>

#include "control/traffic/fit/fit.h"
#include "control/tune/tune.h"
#include "tests/unit/traffic.h"

#include "tests/unit/support.h"

static struct port_config port;
static struct tuner tuner;
static struct proposal proposal;
static struct tune_options options;

static int set_up(void **state __attribute__((unused)))
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 1 kpps\nbuffer = 100\n[class a]\nmax-loss = 0.01\n");
    port = config->ports[0];
    tuner = (struct tuner){0};
    options = (struct tune_options){.scale = 1, .hold = 3};
    return 0;
}

/* A round whose traffic needs this buffer. A shortfall of more than a fifth is beyond doubt. */
static enum tune_action round_needing(uint32_t buffer)
{
    proposal = (struct proposal){.sized = true, .met = true, .misses = buffer > port.buffer};
    proposal.missed = (struct target){.limit = 0.01, .reached = {.value = 0.02, .high = 0.03}};
    proposal.missed.reached.low = buffer > 1.2 * port.buffer ? 0.015 : 0.005;
    proposal.sizing.port = port;
    proposal.sizing.port.buffer = buffer;
    sizing_list_changes(&proposal.sizing, &port);
    tune_decide(&tuner, &port, &options, &proposal);
    if (proposal.action == TUNE_CHANGE)
        port = proposal.sizing.port;
    return proposal.action;
}

TEST(a_clear_miss_is_mended_at_once_and_says_why)
{
    assert_int_equal(round_needing(200), TUNE_CHANGE);
    assert_string_equal(proposal.sizing.changes[0], "wan.buffer=200");
    assert_contains(proposal.reason, "class a gets 0.0200 against max-loss = 0.0100");
}

TEST(a_doubtful_miss_must_last)
{
    assert_int_equal(round_needing(115), TUNE_WAIT);
    assert_int_equal(round_needing(95), TUNE_KEEP);
    assert_int_equal(round_needing(115), TUNE_WAIT);
    assert_int_equal(round_needing(119), TUNE_WAIT);
    assert_int_equal(round_needing(112), TUNE_CHANGE);
    assert_int_equal(port.buffer, 119);
}

TEST(it_shrinks_only_to_the_most_that_recent_rounds_needed)
{
    assert_int_equal(round_needing(20), TUNE_WAIT);
    assert_int_equal(round_needing(50), TUNE_WAIT);
    assert_int_equal(round_needing(30), TUNE_CHANGE);
    assert_string_equal(proposal.sizing.changes[0], "wan.buffer=50");
}

TEST(noise_around_a_steady_need_changes_almost_nothing)
{
    uint64_t seed = 1;
    uint32_t changes = 0;
    for (uint32_t i = 0; i < 1000; i++)
        changes += round_needing(85 + draw_below(&seed, 31)) == TUNE_CHANGE;
    assert_in_range(changes, 0, 1);
}

TEST(a_load_that_keeps_coming_back_stops_the_shrinking)
{
    uint32_t changes = 0;
    for (uint32_t i = 0; i < 1000; i++)
        changes += round_needing(i % 8 ? 20 : 100) == TUNE_CHANGE;
    assert_in_range(changes, 2, 6);
    for (uint32_t i = 0; i < 100; i++)
        round_needing(20);
    assert_int_equal(port.buffer, 20);
}

TEST(a_single_round_takes_the_smallest_setting)
{
    options.hold = 0;
    assert_int_equal(round_needing(99), TUNE_CHANGE);
    assert_int_equal(round_needing(99), TUNE_KEEP);
}

TEST(real_rounds_keep_within_the_limits_and_need_enough_packets)
{
    const struct bursts stream = {"a", 64, 500, 1e6, 150, BURST_FIXED, true};
    struct error error;
    struct fit *few AUTO_FIT = fit_of_file(bursty_trace(&stream, 1, 1, 1), &port);
    assert_true(tune_round(&tuner, &port, few, &options, &proposal, &error));
    assert_int_equal(proposal.action, TUNE_KEEP);
    assert_contains(proposal.reason, "too few");

    struct fit *fit AUTO_FIT = fit_of_file(bursty_trace(&stream, 1, 3, 1), &port);
    assert_true(tune_round(&tuner, &port, fit, &options, &proposal, &error));
    assert_int_equal(proposal.action, TUNE_CHANGE);
    assert_in_range(proposal.sizing.port.buffer, 140, 165);

    options.limits.most_buffer = 64;
    assert_true(tune_round(&tuner, &port, fit, &options, &proposal, &error));
    assert_false(proposal.met);
    assert_int_equal(proposal.action, TUNE_CHANGE);
    assert_int_equal(proposal.sizing.port.buffer, 64);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_clear_miss_is_mended_at_once_and_says_why, set_up),
        cmocka_unit_test_setup(a_doubtful_miss_must_last, set_up),
        cmocka_unit_test_setup(it_shrinks_only_to_the_most_that_recent_rounds_needed, set_up),
        cmocka_unit_test_setup(noise_around_a_steady_need_changes_almost_nothing, set_up),
        cmocka_unit_test_setup(a_load_that_keeps_coming_back_stops_the_shrinking, set_up),
        cmocka_unit_test_setup(a_single_round_takes_the_smallest_setting, set_up),
        cmocka_unit_test_setup(real_rounds_keep_within_the_limits_and_need_enough_packets, set_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
