/* Sizing, against a search of every setting. */
#include "control/size/size.h"

#include "tests/unit/support.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_every_target_given_the_setting_is_the_smallest),
        cmocka_unit_test(a_free_threshold_carries_99_percent_of_what_the_link_has_left),
        cmocka_unit_test(a_free_threshold_gives_way_to_a_wait_or_a_limit),
        cmocka_unit_test(a_wait_gets_the_mildest_impatience_that_will_do),
        cmocka_unit_test(pushout_needs_less_than_tail_drop),
        cmocka_unit_test(a_failure_names_the_class_and_the_target),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
