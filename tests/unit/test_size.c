/* Sizing, against a search of every setting. */
#include "control/size/size.h"

#include "control/run/replay.h"
#include "tests/unit/support.h"
#include "tests/unit/traffic.h"

#define PORT "[port wan]\nrate = 1000 pps\nbuffer = 30\n"
#define THIRDS                                                                                    \
    "[class gold]\nload = 0.3833\nexcess-load = 0.3833\nmax-loss = 1e-9\n[class silver]\nload = " \
    "0.3833\n"
#define EXPONENTIAL "[traffic]\nservice = exponential\n"

static struct sizing sizing;
static struct error error;

static enum status size(const struct config *config, const struct size_limits *limits)
{
    const struct predict_options options = {.most_packets = 200000};
    return size_port(&config->ports[0], &options, limits, &sizing, &error);
}

static struct prediction predict(const struct port_config *port, bool losses_only)
{
    struct prediction prediction;
    assert_true(predict_port(port, &(struct predict_options){.losses_only = losses_only},
                             &prediction, &error));
    return prediction;
}

static bool meets_losses(const struct port_config *port)
{
    const struct prediction prediction = predict(port, true);
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const double limit = port->classes[mark_class(lane)].max_loss[mark_colour(lane)];
        if (limit > 0 && prediction.classes[mark_class(lane)].loss[mark_colour(lane)].value > limit)
            return false;
    }
    return true;
}

static bool try_everything(struct port_config *port)
{
    uint32_t *first = &port->classes[0].threshold, *second = &port->classes[1].threshold;
    for (port->buffer = 1; port->buffer <= port->max_buffer; port->buffer++)
        for (*first = 0; *first < port->buffer; ++*first)
            for (*second = 0; *second < port->buffer; ++*second)
                if (meets_losses(port))
                    return true;
    return false;
}

TEST(with_every_target_given_the_setting_is_the_smallest)
{
    uint64_t seed = 1;
    uint32_t feasible = 0;
    for (int round = 0; round < 14; round++) {
        const uint32_t load = 15 + draw_below(&seed, 15), digits = 2 + draw_below(&seed, 3);
        const uint32_t first = 2 + draw_below(&seed, 40), second = 5 + draw_below(&seed, 50);
        struct config *config AUTO_CONFIG = config_of(
            "[port wan]\nrate = 1 kpps\nbuffer = 3\nmax-buffer = 24\n"
            "[class a]\nload = 0.%u\nexcess-load = 0.3\nmax-loss = 1e-%u\nmax-excess-loss = %u%%\n"
            "[class b]\nload = 0.2\nexcess-load = 0.3\nmax-excess-loss = %u%%\n" EXPONENTIAL,
            load, digits, first, second);
        struct port_config best = config->ports[0];
        const bool exists = try_everything(&best);
        assert_int_equal(size(config, NULL), exists ? STATUS_DONE : STATUS_NO);
        if (!exists)
            continue;
        feasible++;
        assert_int_equal(sizing.port.buffer, best.buffer);
        assert_int_equal(sizing.port.classes[0].threshold, best.classes[0].threshold);
        assert_int_equal(sizing.port.classes[1].threshold, best.classes[1].threshold);
    }
    assert_in_range(feasible, 5, 13);
}

TEST(a_free_threshold_carries_99_percent_of_what_the_link_has_left)
{
    struct config *config AUTO_CONFIG = config_of(PORT THIRDS EXPONENTIAL);
    assert_int_equal(size(config, NULL), STATUS_DONE);
    const double enough = 1 - 0.99 * (1 - 2 * 0.3833) / 0.3833;
    struct port_config port = sizing.port;
    assert_true(sizing.prediction.classes[0].loss[EXCESS].value <= enough);
    port.buffer--;
    assert_false(meets_losses(&port));
    port.classes[0].threshold--;
    assert_true(predict(&port, true).classes[0].loss[EXCESS].value > enough);
    assert_int_equal(sizing.binding.kind, TARGET_LOSS);
    assert_int_equal(sizing.tail_drop_buffer, 0);
}

TEST(a_free_threshold_gives_way_to_a_wait_or_a_limit)
{
    struct config *config AUTO_CONFIG = config_of(PORT THIRDS "max-wait = 12 ms\n");
    assert_int_equal(size(config, NULL), STATUS_DONE);
    assert_true(sizing.prediction.classes[1].wait_s.value <= 0.012);
    assert_true(sizing.binding_wait.class == 1 && sizing.binding_wait.limit > 0);
    struct port_config port = sizing.port;
    port.classes[0].threshold++;
    assert_true(predict(&port, false).classes[1].wait_s.value > 0.012);

    const struct size_limits limits = {.most_buffer = port.buffer - 2};
    assert_int_equal(size(config, &limits), STATUS_DONE);
    assert_true(sizing.port.buffer <= limits.most_buffer && meets_losses(&sizing.port));
}

TEST(a_wait_gets_the_mildest_impatience_that_will_do)
{
    struct config *config AUTO_CONFIG = config_of(
        PORT "[class a]\nload = 0.5\nmax-loss = 1e-4\n[class b]\nload = 0.2\nmax-wait = 1.9 ms\n");
    assert_int_equal(size(config, NULL), STATUS_DONE);
    struct port_config port = sizing.port;
    assert_int_equal(port.scheduler, SCHEDULER_IMPATIENCE);
    assert_true(predict(&port, false).classes[1].wait_s.value <= 0.0019);
    port.classes[1].impatience++;
    assert_true(predict(&port, false).classes[1].wait_s.value > 0.0019);

    const char *assignments[MAX_CHANGES];
    struct config *edited AUTO_CONFIG =
        config_edit(config, assignments, sizing_assignments(&sizing, assignments), &error);
    assert_non_null(edited);
    sizing_list_changes(&sizing, &edited->ports[0]);
    assert_int_equal(sizing.change_count, 0);
}

TEST(pushout_needs_less_than_tail_drop)
{
    struct config *config AUTO_CONFIG = config_of(
        PORT "pushout = oldest\n[class a]\nload = 0.3\nmax-loss = 1e-12\n[class b]\nload = 0.5\n");
    assert_int_equal(size(config, NULL), STATUS_DONE);
    struct port_config port = config->ports[0];
    port.pushout = PUSHOUT_OFF;
    port.buffer = sizing.tail_drop_buffer;
    assert_true(sizing.port.buffer < port.buffer / 3 && meets_losses(&port));
    port.buffer--;
    assert_false(meets_losses(&port));
}

TEST(a_failure_names_the_class_and_the_target)
{
    struct config *config AUTO_CONFIG =
        config_of(PORT "[class a]\nload = 0.5\nmax-loss = 1e-6\n[class b]\nexcess-load = "
                       "1\nmax-excess-loss = 0.3\n");
    assert_int_equal(size(config, &(struct size_limits){.most_buffer = 200}), STATUS_NO);
    assert_contains(error.text, "class b cannot meet max-excess-loss");

    struct config *aimless AUTO_CONFIG = config_of(PORT "[class a]\nload = 0.5\n");
    assert_int_equal(size(aimless, NULL), STATUS_BAD_INPUT);
    struct config *idle AUTO_CONFIG = config_of(PORT "[class a]\nmax-loss = 0.1\n");
    assert_int_equal(size(idle, NULL), STATUS_BAD_INPUT);
}

TEST(the_lean_setting_is_what_its_max_excess_loss_chooses)
{
    struct config *config AUTO_CONFIG = config_of(PORT THIRDS EXPONENTIAL);
    assert_int_equal(size(config, NULL), STATUS_DONE);
    const struct lean lean = sizing.lean;
    assert_in_range(lean.setting.buffer, 1, sizing.port.buffer - 5);
    config->ports[0].classes[lean.class].max_loss[EXCESS] = lean.excess_loss * 1.001;
    assert_int_equal(size(config, NULL), STATUS_DONE);
    assert_int_equal(sizing.port.buffer, lean.setting.buffer);
    assert_int_equal(sizing.lean.setting.buffer, 0);
}

TEST(a_tail_wait_holds_an_overloaded_buffer_down)
{
    struct config *config AUTO_CONFIG = config_of(
        "[port wan]\nrate = 1000 pps\nbuffer = 500\n[class a]\nload = 2\nmax-p99-wait = 100 ms\n");
    assert_int_equal(size(config, NULL), STATUS_DONE);
    assert_in_range(sizing.port.buffer, 96, 102);
    assert_int_equal(sizing.binding.kind, TARGET_P99_WAIT);
    assert_close(sizing.drain_s, sizing.port.buffer / 1000.0, 1e-9);
}

TEST(a_limit_is_not_cured_by_a_larger_buffer)
{
    struct config *config AUTO_CONFIG =
        config_of(PORT "[class a]\nload = 0.8\nlimit = 4 packets\nmax-loss = 1e-3\n");
    assert_int_equal(size(config, &(struct size_limits){.least_buffer = 39, .most_buffer = 40}),
                     STATUS_NO);
    assert_contains(error.text, "raise the class's limit");
}

TEST(senders_that_react_keep_their_wait_and_are_told_what_the_loss_would_cost)
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 10 Mbit/s\nbuffer = 30\n[class data]\ntcp-flows = 8\n"
                  "tcp = reno\ntcp-rtt = 20 ms\nmax-loss = 1e-3\n");
    const struct predict_options options = {.most_packets = 40000};
    assert_int_equal(size_port(&config->ports[0], &options, NULL, &sizing, &error), STATUS_NO);
    assert_contains(error.text, "cannot both be had");
    const struct conflict *conflict = &sizing.conflict;
    assert_int_equal(sizing.port.buffer, conflict->for_wait.buffer);
    assert_close(conflict->for_wait.wait.reached.value, 0.097, 0.03);
    assert_true(target_met(&conflict->for_loss.loss) && !target_met(&conflict->for_loss.wait));
    assert_true(target_met(&conflict->with_fq_codel.loss) &&
                target_met(&conflict->with_fq_codel.wait));
}

TEST(senders_that_react_get_the_buffer_that_their_wait_allows)
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 10 Mbit/s\nbuffer = 20\n[class data]\ntcp-flows = 2\n"
                  "max-wait = 10 ms\n");
    const struct predict_options options = {.most_packets = 20000};
    assert_int_equal(size_port(&config->ports[0], &options, NULL, &sizing, &error), STATUS_DONE);
    assert_in_range(sizing.port.buffer, 10, 14);

    struct config *starved AUTO_CONFIG =
        config_of(PORT "pushout = oldest\n[class a]\nload = 3\n[class b]\ntcp-flows = 2\n");
    assert_int_equal(size_port(&starved->ports[0], &options,
                               &(struct size_limits){.least_buffer = 29}, &sizing, &error),
                     STATUS_NO);
}

TEST(an_overloaded_cap_is_named_and_slows_the_drain)
{
    struct config *config AUTO_CONFIG = config_of(
        PORT "[class a]\nload = 0.4\nmax-rate = 200 pps\nlimit = 20 ms\nmax-loss = 1e-3\n");
    assert_int_equal(size(config, &(struct size_limits){.least_buffer = 30}), STATUS_NO);
    assert_contains(error.text, "max-rate");
    assert_close(sizing.drain_s, 30 / 200.0, 1e-6);
}

TEST(min_use_gives_one_reno_flow_most_of_a_round_trip)
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 1000 pps\nbuffer = 3\nmin-use = 0.95\n[class data]\n"
                  "tcp-flows = 1\ntcp = reno\ntcp-rtt = 50 ms\n");
    const struct predict_options options = {.most_packets = 40000};
    assert_int_equal(size_port(&config->ports[0], &options, NULL, &sizing, &error), STATUS_DONE);
    assert_int_equal(sizing.binding.kind, TARGET_USE);
    /* RFC 8289, section 3.2, gives 95% for a queue of 0.45 round trips. */
    assert_in_range(sizing.port.buffer, 18, 32);
}

#define TWO_CLASSES \
    PORT "pushout = oldest\n[class a]\nmax-loss = %s\n[class b]\nmax-loss = 0.02\n%s"

static const char *two_class_trace(void)
{
    static const struct bursts streams[] = {
        {"a committed", 200, 200, 5000, 8, BURST_GEOMETRIC, 0},
        {"b committed", 900, 300, 3000, 20, BURST_HEAVY_TAILED, 0}};
    static const char *path;
    return path = path ? path : bursty_trace(streams, COUNT_OF(streams), 8, 3);
}

static enum status size_on_trace(const struct config *config, bool safe)
{
    struct trace *trace AUTO_TRACE = trace_open(two_class_trace(), &config->ports[0], &error);
    return size_port_on_trace(&config->ports[0], trace, 1, &(struct size_limits){.safe = safe},
                              &sizing, &error);
}

static bool replay_meets(const struct port_config *port)
{
    static struct replay replay;
    struct trace *trace AUTO_TRACE = trace_open(two_class_trace(), port, &error);
    assert_true(replay_trace(port, trace, NULL, &replay, &error));
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct account *account = &replay.stats.classes[c].colours[COMMITTED];
        if ((double)account_drops(account) >
            port->classes[c].max_loss[COMMITTED] * (double)account->offered)
            return false;
    }
    return true;
}

TEST(a_trace_meets_its_targets_and_with_any_fewer_places_does_not)
{
    struct config *config AUTO_CONFIG = config_of(TWO_CLASSES, "0.005", "");
    assert_int_equal(size_on_trace(config, false), STATUS_DONE);
    assert_true(sizing.unshown.limit == 0);
    struct port_config port = sizing.port;
    assert_true(replay_meets(&port));
    for (port.buffer--; port.buffer + 5 > sizing.port.buffer; port.buffer--)
        assert_false(replay_meets(&port));

    struct config *tiny AUTO_CONFIG = config_of(TWO_CLASSES, "1e-9", "");
    assert_int_equal(size_on_trace(tiny, false), STATUS_DONE);
    assert_true(sizing.unshown.limit == 1e-9);
}

TEST(the_safe_setting_is_larger_as_far_as_the_waits_allow)
{
    struct config *config AUTO_CONFIG = config_of(TWO_CLASSES, "0.005", "");
    assert_int_equal(size_on_trace(config, false), STATUS_DONE);
    const uint32_t smallest = sizing.port.buffer, safe = sizing.margin.safe.buffer;
    const double wait = sizing.prediction.classes[1].wait_s.value;
    assert_true(safe >= 1.25 * smallest && !sizing.margin.is_short);
    assert_int_equal(size_on_trace(config, true), STATUS_DONE);
    assert_int_equal(sizing.port.buffer, safe);
    assert_true(sizing.prediction.classes[1].wait_s.value > wait);

    config->ports[0].classes[1].max_wait_s = (wait + sizing.prediction.classes[1].wait_s.value) / 2;
    assert_int_equal(size_on_trace(config, true), STATUS_DONE);
    assert_in_range(sizing.port.buffer, smallest, safe - 1);
    assert_true(sizing.margin.is_short);
    assert_int_equal(size(config, &(struct size_limits){.safe = true}), STATUS_BAD_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_every_target_given_the_setting_is_the_smallest),
        cmocka_unit_test(a_free_threshold_carries_99_percent_of_what_the_link_has_left),
        cmocka_unit_test(a_free_threshold_gives_way_to_a_wait_or_a_limit),
        cmocka_unit_test(a_wait_gets_the_mildest_impatience_that_will_do),
        cmocka_unit_test(pushout_needs_less_than_tail_drop),
        cmocka_unit_test(a_failure_names_the_class_and_the_target),
        cmocka_unit_test(the_lean_setting_is_what_its_max_excess_loss_chooses),
        cmocka_unit_test(a_tail_wait_holds_an_overloaded_buffer_down),
        cmocka_unit_test(a_limit_is_not_cured_by_a_larger_buffer),
        cmocka_unit_test(senders_that_react_keep_their_wait_and_are_told_what_the_loss_would_cost),
        cmocka_unit_test(senders_that_react_get_the_buffer_that_their_wait_allows),
        cmocka_unit_test(an_overloaded_cap_is_named_and_slows_the_drain),
        cmocka_unit_test(min_use_gives_one_reno_flow_most_of_a_round_trip),
        cmocka_unit_test(a_trace_meets_its_targets_and_with_any_fewer_places_does_not),
        cmocka_unit_test(the_safe_setting_is_larger_as_far_as_the_waits_allow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
