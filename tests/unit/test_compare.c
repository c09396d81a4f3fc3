/* Verdicts and causes, on traces observed in virtual time. */
#include <stdlib.h>
#include <string.h>

#include "control/output/comparison.h"
#include "tests/unit/conversation.h"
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
    for (enum model model = 0; model <= MODEL_EXPECTED; model++) {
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

TEST(the_loss_and_not_a_wait_says_which_way_a_model_errs)
{
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    *seen = poisson;
    for (uint32_t i = 0; i < BATCHES; i++) {
        seen->batches.losses[0].part[i] /= 27;
        seen->batches.waits[0].part[i] *= 2;
    }
    compare(seen);
    assert_verdict(MODEL_POISSON, DISAGREES, CAUSE_SMOOTHER);
    json_auto_t *json = comparison_json(&comparison);
    char *summary AUTO_FREE = comparison_summary(json);
    assert_contains(summary, "disagrees: class a's committed loss is 0.001");
    assert_contains(summary, "It overstates the loss.");
    assert_null(strstr(summary, "understates"));
}

TEST(the_few_drops_of_one_burst_do_not_refute_a_fit)
{
    const struct bursts streams[] = {{"a", 64, 300, 0, 1, BURST_FIXED, true},
                                     {"a", 64, 10, 1e6, 30, BURST_FIXED, true}};
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    seen->port = config->ports;
    observe_file(bursty_trace(streams, 2, 2.9, 1), seen, 1);
    for (uint32_t i = 0; i < BATCHES; i++)
        seen->batches.losses[0].part[i] = i % 16 == 0;
    compare(seen);
    const struct judgement *fitted = &comparison.models[MODEL_FITTED];
    assert_in_range(fitted->prediction.classes[0].loss[COMMITTED].value * fit_packets(seen->fit),
                    15, 29);
    assert_int_equal(fitted->losses[0], TOO_FEW);
    fit_free(seen->fit);
}

TEST(tail_waits_and_use_stand_beside_their_predictions)
{
    compare(&poisson);
    json_auto_t *json = comparison_json(&comparison), *rows = comparison_rows(json, DETAIL_TABLE);
    assert_close(json_number_at(json, "use"), 0.88, 0.02);
    assert_close(json_number_at(json, "fitted.use"), json_number_at(json, "use"), 0.01);
    assert_close(json_number_at(json, "classes.0.expected.wait_p99_s"),
                 json_number_at(json, "classes.0.wait_p99_s"), 0.05);
    assert_string_equal(json_text_at(rows, "0.figure"), "p99 wait");
    assert_string_equal(json_text_at(rows, "1.figure"), "use of the link");
}

TEST(senders_that_react_are_named)
{
    struct config *link AUTO_CONFIG = config_of("[port wan]\nrate = 400 pps\nbuffer = 32\n");
    const struct conversation talk = {
        .flows = 4, .rate_pps = 400, .until_s = 3.3, .unanswered = true};
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    seen->port = link->ports;
    observe_file(conversation_capture(&talk, 1), seen, 1);
    struct error error;
    assert_true(
        compare_port(seen, &(struct compare_options){.judged = MODELS}, &comparison, &error));
    assert_verdict(MODEL_POISSON, DISAGREES, CAUSE_REACTS);
    assert_verdict(MODEL_FITTED, DISAGREES, CAUSE_OTHER_SENDERS);
    fit_free(seen->fit);
}

TEST(a_port_that_tells_flows_apart_is_judged_by_a_replay)
{
    struct config *link AUTO_CONFIG =
        config_of("[port wan]\nrate = 1 kpps\nbuffer = 64\n[class a]\nqueue = fq-codel\n");
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    struct arrival *arrivals AUTO_FREE = must_allocate(3000, sizeof *arrivals);
    char *text AUTO_FREE = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fputs("time length flow\n", out);
    /* A third of the packets are each a flow of their own, and hardly wait beside the flood. */
    for (uint32_t i = 0; i < 3000; i++) {
        arrivals[i] = (struct arrival){
            .time = i * UINT64_C(666000), .id.flow = i % 3 ? 1 : 2 + i, .length = 1500};
        fprintf(out, "%.6f 1500 %u\n", (double)arrivals[i].time / 1e9,
                (uint32_t)arrivals[i].id.flow);
    }
    fclose(out);
    *seen = (struct observation){.port = link->ports, .recorded = arrivals, .recorded_count = 3000};
    assert_true(port_needs_recording(seen->port));
    observe_file(scratch_file(text, size), seen, 1);
    struct error error;
    const struct compare_options options = {.judged = MODELS, .tolerance = DEFAULT_TOLERANCE};
    assert_true(compare_port(seen, &options, &comparison, &error));
    assert_int_equal(comparison.options.judged, MODEL_REPLAYED);
    assert_verdict(MODEL_REPLAYED, AGREES, CAUSE_NONE);
    assert_verdict(MODEL_FITTED, DISAGREES, CAUSE_NO_FLOWS);
    fit_free(seen->fit);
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
        cmocka_unit_test(the_loss_and_not_a_wait_says_which_way_a_model_errs),
        cmocka_unit_test(the_few_drops_of_one_burst_do_not_refute_a_fit),
        cmocka_unit_test(tail_waits_and_use_stand_beside_their_predictions),
        cmocka_unit_test(senders_that_react_are_named),
        cmocka_unit_test(a_port_that_tells_flows_apart_is_judged_by_a_replay),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
