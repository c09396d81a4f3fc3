/* The rules that keep `tune --watch` from flapping, and from doing harm. */
#include <math.h>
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

static struct target target_of(enum target_kind kind, double limit, double value, double spread)
{
    return (struct target){
        .kind = kind,
        .limit = limit,
        .reached = {value, METHOD_FITTED, false, value * (1 - spread), value * (1 + spread)}};
}

static enum tune_action decide(uint32_t buffer)
{
    proposal.sized = true;
    proposal.sizing.port = port;
    proposal.sizing.port.buffer = buffer;
    sizing_list_changes(&proposal.sizing, &port);
    tune_decide(&tuner, &port, &options, &proposal);
    if (proposal.action == TUNE_CHANGE) {
        tune_applied(&tuner, &port, &proposal);
        port = proposal.sizing.port;
    }
    return proposal.action;
}

/* A round whose traffic needs this buffer. A shortfall of more than a fifth is beyond doubt. */
static enum tune_action round_needing(uint32_t buffer)
{
    proposal = (struct proposal){.met = true};
    proposal.running.other = target_of(TARGET_LOSS, 0.01, buffer > port.buffer ? 0.02 : 0.005,
                                       buffer > 1.2 * port.buffer ? 0.25 : 0.75);
    return decide(buffer);
}

/* Senders that keep the buffer full: each place adds 1 ms of wait, and loss falls as its square. */
struct world {
    double max_loss, max_wait_s;
    double true_loss, true_wait; /* over what the model says; 0 for 1 */
    double noise;                /* in the model, from round to round */
    bool loss_stays;
};

static struct standing standing_at(const struct world *world, uint32_t buffer, double loss,
                                   double wait)
{
    return (struct standing){
        target_of(TARGET_WAIT, world->max_wait_s, wait * buffer / 1e3, 0.02),
        target_of(TARGET_LOSS, world->max_loss, loss * 100 / buffer / buffer, 0.1)};
}

static enum tune_action round_in(const struct world *world)
{
    static uint64_t seed = 1;
    const double luck = 1 + world->noise * (draw_below(&seed, 201) / 100.0 - 1);
    const double for_loss = ceil(sqrt(luck * 100 / world->max_loss)),
                 for_wait = floor(world->max_wait_s * 1e3);
    const uint32_t buffer = (uint32_t)fmin(for_loss, for_wait);
    proposal = (struct proposal){
        .met = for_loss <= for_wait,
        .may_react = true,
        .traffic = {1, 4},
        .running = standing_at(world, port.buffer, luck, 1),
        .expected = standing_at(world, buffer, luck, 1),
        .measured = standing_at(world, port.buffer, world->true_loss ?: 1, world->true_wait ?: 1)};
    if (world->loss_stays)
        proposal.measured.other = standing_at(world, 100, 1, 1).other;
    return decide(buffer);
}

/* Returns the last round that changed anything, or 0. */
static uint32_t rounds_in(const struct world *world, uint32_t rounds)
{
    uint32_t last = 0;
    for (uint32_t i = 1; i <= rounds; i++)
        last = round_in(world) == TUNE_CHANGE ? i : last;
    return last;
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

TEST(a_buffer_at_most_doubles_where_senders_may_react)
{
    const struct world world = {.max_loss = 2.5e-4, .max_wait_s = 1};
    port.classes[0].threshold = 50;
    static const uint32_t steps[] = {200, 400, 633};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        assert_int_equal(round_in(&world), TUNE_CHANGE);
        assert_int_equal(port.buffer, steps[i]);
    }
    assert_int_equal(rounds_in(&world, 20), 0);
}

TEST(a_buffer_is_never_raised_when_no_setting_meets_the_targets)
{
    assert_int_equal(rounds_in(&(struct world){.max_loss = 1e-6, .max_wait_s = 0.5}, 20), 0);
    assert_contains(proposal.reason, "no setting within the limits meets every target");

    options.limits.least_buffer = 120;
    round_in(&(struct world){.max_loss = 1e-6, .max_wait_s = 0.5});
    assert_int_equal(port.buffer, 120);
}

TEST(a_missed_wait_is_mended_whatever_that_costs_in_loss)
{
    const struct world world = {.max_loss = 1e-3, .max_wait_s = 0.03, .true_loss = 3};
    assert_int_equal(rounds_in(&world, 20), 1);
    assert_int_equal(port.buffer, 30);
}

TEST(a_wait_that_the_model_understates_is_not_passed_either)
{
    const struct world world = {.max_loss = 4.5e-3, .max_wait_s = 0.16, .true_wait = 1.5};
    assert_int_equal(rounds_in(&world, 20), 0);
    assert_contains(proposal.reason, "the cure would pass a wait target");
}

TEST(a_change_that_passes_a_wait_target_after_all_is_taken_back_for_good)
{
    struct world world = {.max_loss = 4.5e-3, .max_wait_s = 0.16};
    assert_int_equal(round_in(&world), TUNE_CHANGE);
    world.true_wait = 1.5;
    assert_int_equal(round_in(&world), TUNE_CHANGE);
    assert_string_equal(proposal.sizing.changes[0], "wan.buffer=100");
    assert_contains(proposal.reason,
                    "taken back: class a gets 225 ms against the default max-wait = 160 ms");
    assert_contains(proposal.reason, "150 ms was predicted");

    world.true_wait = 1;
    assert_int_equal(rounds_in(&world, 50), 0);
    assert_contains(proposal.reason, "a buffer of 150 was tried on such traffic");
    tuner.trial.traffic.flows = 16;
    assert_int_equal(round_in(&world), TUNE_CHANGE);
}

TEST(a_shrink_that_loses_too_much_is_taken_back)
{
    assert_int_equal(
        rounds_in(&(struct world){.max_loss = 0.04, .max_wait_s = 1, .true_loss = 2}, 100), 4);
    assert_int_equal(port.buffer, 100);
}

TEST(a_longer_queue_that_bought_nothing_is_taken_back)
{
    assert_int_equal(
        rounds_in(&(struct world){.max_loss = 3e-3, .max_wait_s = 1, .loss_stays = true}, 50), 2);
    assert_int_equal(port.buffer, 100);
}

TEST(a_measured_miss_that_the_model_lacks_is_told_and_stops_shrinking)
{
    assert_int_equal(
        rounds_in(&(struct world){.max_loss = 0.04, .max_wait_s = 1, .true_loss = 8}, 20), 0);
    assert_contains(proposal.reason, "as measured, class a gets 0.0800");
}

TEST(on_steady_traffic_it_settles_within_six_rounds)
{
    for (uint32_t start = 32; start <= 4096; start *= 2) {
        for (uint32_t wait_ms = 30; wait_ms < 400; wait_ms *= 3) {
            set_up(NULL);
            port.buffer = start;
            const struct world world = {
                .max_loss = 3e-3, .max_wait_s = wait_ms / 1e3, .noise = 0.12};
            assert_in_range(rounds_in(&world, 100), 0, 6);
            assert_in_range(port.buffer, 1, wait_ms * 1.1);
        }
    }
}

TEST(safe_grows_a_buffer_that_only_just_does)
{
    options.limits.safe = true;
    for (uint32_t i = 0; i < 3; i++) {
        proposal = (struct proposal){.met = true};
        assert_int_equal(decide(150), i < 2 ? TUNE_WAIT : TUNE_CHANGE);
    }
    assert_contains(proposal.reason, "with a margin");
}

static void real_round(const char *trace)
{
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    struct error error;
    seen->port = &port;
    observe_file(trace, seen, 1);
    assert_true(tune_round(&tuner, seen, &options, &proposal, &error));
    fit_free(seen->fit);
}

TEST(real_rounds_keep_within_the_limits_and_need_enough_packets)
{
    const struct bursts stream = {"a", 64, 500, 1e6, 150, BURST_FIXED, true};
    real_round(bursty_trace(&stream, 1, 1, 1));
    assert_int_equal(proposal.action, TUNE_KEEP);
    assert_contains(proposal.reason, "too few");

    const char *trace = bursty_trace(&stream, 1, 3, 1);
    real_round(trace);
    assert_int_equal(proposal.action, TUNE_CHANGE);
    assert_in_range(proposal.sizing.port.buffer, 140, 165);

    options.limits.most_buffer = 64;
    real_round(trace);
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
        cmocka_unit_test_setup(a_buffer_at_most_doubles_where_senders_may_react, set_up),
        cmocka_unit_test_setup(a_buffer_is_never_raised_when_no_setting_meets_the_targets, set_up),
        cmocka_unit_test_setup(a_missed_wait_is_mended_whatever_that_costs_in_loss, set_up),
        cmocka_unit_test_setup(a_wait_that_the_model_understates_is_not_passed_either, set_up),
        cmocka_unit_test_setup(a_change_that_passes_a_wait_target_after_all_is_taken_back_for_good,
                               set_up),
        cmocka_unit_test_setup(a_shrink_that_loses_too_much_is_taken_back, set_up),
        cmocka_unit_test_setup(a_longer_queue_that_bought_nothing_is_taken_back, set_up),
        cmocka_unit_test_setup(a_measured_miss_that_the_model_lacks_is_told_and_stops_shrinking,
                               set_up),
        cmocka_unit_test_setup(on_steady_traffic_it_settles_within_six_rounds, set_up),
        cmocka_unit_test_setup(safe_grows_a_buffer_that_only_just_does, set_up),
        cmocka_unit_test_setup(real_rounds_keep_within_the_limits_and_need_enough_packets, set_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
