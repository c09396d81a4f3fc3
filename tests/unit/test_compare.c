/* Verdicts and causes, on traces observed in virtual time. */
#include <stdlib.h>

#include "control/output/comparison.h"
#include "tests/unit/traffic.h"

#include "tests/unit/support.h"

static struct config *config;
static struct observation poisson, bursty;
static struct comparison comparison;

static void observe(struct observation *seen, struct bursts stream, double seconds)
{
    *seen = (struct observation){.port = config->ports};
    observe_file(bursty_trace(&stream, 1, seconds, 1), seen, 1);
}

static int set_up(void **state __attribute__((unused)))
{
    config = config_of("[port wan]\nrate = 1 kpps\nbuffer = 8\n[class a]\nload = 0.9\n");
    observe(&poisson, (struct bursts){"a", 64, 900, 0, 1, BURST_FIXED, false}, 75);
    observe(&bursty, (struct bursts){"a", 64, 900, 1e6, 8, BURST_FIXED, false}, 75);
    return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
    fit_free(poisson.fit);
    fit_free(bursty.fit);
    config_free(config);
    return 0;
}

static void compare(const struct observation *seen)
{
    const struct compare_options options = {.judged = MODEL_EXPECTED,
                                            .tolerance = DEFAULT_TOLERANCE};
    struct error error;
    assert_true(compare_port(seen, &options, &comparison, &error));
}

#define assert_verdict(model, wanted, why)                          \
    do {                                                            \
        assert_int_equal(comparison.models[model].verdict, wanted); \
        assert_int_equal(comparison.models[model].cause, why);      \
    } while (0)

TEST(every_model_agrees_with_the_poisson_traffic_that_was_expected)
{
    compare(&poisson);
    for (enum model model = 0; model < MODELS; model++) {
        assert_verdict(model, AGREES, CAUSE_NONE);
        assert_int_equal(comparison.models[model].losses[0], AGREES);
        assert_int_equal(comparison.models[model].waits[0], AGREES);
    }
}

TEST(poisson_disagrees_with_bursts_and_the_fit_agrees)
{
    compare(&bursty);
    assert_verdict(MODEL_POISSON, DISAGREES, CAUSE_BURSTIER);
    assert_verdict(MODEL_EXPECTED, DISAGREES, CAUSE_BURSTIER);
    assert_verdict(MODEL_FITTED, AGREES, CAUSE_NONE);

    json_auto_t *json = comparison_json(&comparison);
    char *summary AUTO_FREE = comparison_summary(json);
    assert_string_equal(json_text_at(json, "classes.0.committed.poisson.verdict"), "disagrees");
    assert_string_equal(json_text_at(json, "classes.0.committed.fitted.method"), "fitted");
    assert_contains(summary, "burstier than assumed");
}

TEST(evenly_spaced_traffic_is_smoother_than_poisson)
{
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    observe(seen, (struct bursts){"a", 64, 900, 0, 1, BURST_FIXED, true}, 2);
    compare(seen);
    assert_verdict(MODEL_POISSON, DISAGREES, CAUSE_SMOOTHER);
    assert_verdict(MODEL_FITTED, AGREES, CAUSE_NONE);
    fit_free(seen->fit);
}

TEST(a_handful_of_packets_is_too_few)
{
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    observe(seen, (struct bursts){"a", 64, 900, 0, 1, BURST_FIXED, false}, 0.1);
    compare(seen);
    for (enum model model = 0; model < MODELS; model++)
        assert_verdict(model, TOO_FEW, CAUSE_NONE);
    fit_free(seen->fit);

    *seen = (struct observation){.port = config->ports, .seconds = 1};
    compare(seen);
    json_auto_t *json = comparison_json(&comparison);
    assert_string_equal(json_text_at(json, "verdict"), "too few");
}

TEST(a_wrong_load_in_the_config_is_named)
{
    config->ports[0].classes[0].load[COMMITTED].value = 0.6;
    compare(&poisson);
    config->ports[0].classes[0].load[COMMITTED].value = 0.9;
    assert_verdict(MODEL_EXPECTED, DISAGREES, CAUSE_LOAD);
    assert_verdict(MODEL_POISSON, AGREES, CAUSE_NONE);
}

TEST(loss_before_the_buffer_and_stalls_are_named)
{
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    *seen = poisson;
    seen->outside[RX_MISSED] = 2000;
    compare(seen);
    assert_verdict(MODEL_FITTED, DISAGREES, CAUSE_BEFORE_BUFFER);

    *seen = bursty;
    seen->stalls = 2000;
    seen->stalled_s = 18;
    compare(seen);
    assert_verdict(MODEL_POISSON, DISAGREES, CAUSE_STALLS);
}

TEST(a_prediction_does_not_follow_the_drops)
{
    compare(&poisson);
    const double fitted =
        comparison.models[MODEL_FITTED].prediction.classes[0].loss[COMMITTED].value;
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    *seen = poisson;
    for (uint32_t i = 0; i < BATCHES; i++)
        seen->batches.losses[0].part[i] *= 2;
    compare(seen);
    assert_true(comparison.models[MODEL_FITTED].prediction.classes[0].loss[COMMITTED].value ==
                fitted);
    assert_int_equal(comparison.models[MODEL_FITTED].verdict, DISAGREES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_model_agrees_with_the_poisson_traffic_that_was_expected),
        cmocka_unit_test(poisson_disagrees_with_bursts_and_the_fit_agrees),
        cmocka_unit_test(evenly_spaced_traffic_is_smoother_than_poisson),
        cmocka_unit_test(a_handful_of_packets_is_too_few),
        cmocka_unit_test(a_wrong_load_in_the_config_is_named),
        cmocka_unit_test(loss_before_the_buffer_and_stalls_are_named),
        cmocka_unit_test(a_prediction_does_not_follow_the_drops),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
