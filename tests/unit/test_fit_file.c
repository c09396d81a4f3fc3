/* The fit file, and using a fit with other ports than the one that it was made with. */
#include <stdlib.h>
#include <string.h>

#include "control/predict/predict.h"
#include "control/traffic/fit/cascade.h"
#include "dataplane/protocol/json_text.h"
#include "tests/unit/traffic.h"

#include "tests/unit/support.h"

static struct config *config;
static struct fit *fit;
static char *text;

static int set_up(void **state __attribute__((unused)))
{
    static const struct bursts streams[] = {{"a", 100, 300, 0, 1, BURST_FIXED, false},
                                            {"b", 1000, 400, 5000, 8, BURST_GEOMETRIC, false}};
    config = config_of("[port wan]\nrate = 1 kpps\nbuffer = 16\n[class a]\ndscp = 1\n[class b]\n");
    fit = fit_of_file(bursty_trace(streams, 2, 2, 1), config->ports);
    text = fit_text(fit);
    return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
    config_free(config);
    fit_free(fit);
    free(text);
    return 0;
}

static struct prediction predicted(const struct fit *from, const struct port_config *port,
                                   double scale)
{
    struct prediction prediction;
    struct error error;
    if (!fit_predict(from, port, scale, &prediction, &error))
        fail_msg("%s", error.text);
    return prediction;
}

static struct figure loss_of_b(const struct fit *from, const struct port_config *port, double scale)
{
    return predicted(from, port, scale).classes[1].loss[COMMITTED];
}

TEST(it_predicts_the_same_after_a_formatter_and_utf16_with_crlf)
{
    json_auto_t *json = json_loads(text, 0, NULL);
    json_object_set_new(json, "shift", json_real(json_number_at(json, "shift")));
    char *pretty AUTO_FREE = json_dumps(json, JSON_INDENT(1) | JSON_SORT_KEYS);
    uint16_t *wide AUTO_FREE = must_allocate(2 * strlen(pretty) + 1, sizeof *wide);
    size_t count = 0;
    wide[count++] = 0xfeff;
    for (const char *at = pretty; *at; wide[count++] = (uint8_t)*at++)
        if (*at == '\n')
            wide[count++] = '\r';
    struct error error;
    struct fit *read AUTO_FIT = fit_read(scratch_file(wide, count * sizeof *wide), &error);
    assert_non_null(read);
    assert_true(loss_of_b(read, config->ports, 1).value == loss_of_b(fit, config->ports, 1).value);
}

TEST(the_buffer_that_it_was_made_with_leaves_no_mark)
{
    const struct bursts stream = {"a", 64, 900, 9000, 10, BURST_GEOMETRIC, false};
    const char *trace = bursty_trace(&stream, 1, 2, 2);
    struct config *other AUTO_CONFIG =
        config_of("[port wan]\nrate = 1 kpps\nbuffer = 999\npushout = oldest\n"
                  "[class a]\ndscp = 1\nthreshold = 3\ncir = 1 kbit/s\ncbs = 1600\n[class b]\n");
    struct fit *one AUTO_FIT = fit_of_file(trace, config->ports);
    struct fit *two AUTO_FIT = fit_of_file(trace, other->ports);
    char *first AUTO_FREE = fit_text(one), *second AUTO_FREE = fit_text(two);
    assert_string_equal(first, second);
}

static void expect_refusal(const char *key, json_t *value, const char *words)
{
    json_auto_t *json = json_loads(text, 0, NULL);
    json_object_set_new(json, key, value);
    char *changed AUTO_FREE = json_dumps(json, 0);
    struct error error;
    assert_null(fit_parse(changed, "x.fit", &error));
    assert_contains(error.text, "x.fit: ");
    assert_contains(error.text, words);
}

TEST(damage_is_refused_with_its_place)
{
    expect_refusal("version", json_integer(2), "version 2");
    expect_refusal("format", json_string("other"), "not a fit");
    expect_refusal("end_ns", json_integer(0), "end_ns");
    expect_refusal("classes", json_pack("[si]", "a", 1), "class 2");
    expect_refusal("outline", json_array(), "empty");
    expect_refusal("outline", json_pack("[[iiii]]", 0, 63, 1, 64), "row 1 of \"outline\"");
    expect_refusal("outline", json_pack("[[iiii][iiii]]", 0, 0, 1, 64, 0, 0, 1, 64), "row 2");
    expect_refusal("splits", json_pack("[[iiiiii]]", 1, 1, 0, 0, 40, 1), "row 1 of \"splits\"");
    expect_refusal("habits", json_pack("[[iiiii]]", 1, 0, 100, 0, -101), "row 1 of \"habits\"");
    expect_refusal("colours_apart", json_pack("[[ii]]", SCALES, 1), "row 1 of \"colours_apart\"");
    expect_refusal("colour_splits", json_pack("[[iiii]]", 1, 1, LEADERS, 0), "\"colour_splits\"");
    expect_refusal("peaks", json_pack("{ss s[]}", "windows", "0", "halves"), "after 1 windows");
    expect_refusal("peaks", json_pack("{ss s[i]}", "windows", "1", "halves", 9999), "0 numbers");

    struct error error;
    char *half AUTO_FREE = must_format("%.*s", (int)strlen(text) / 2, text);
    assert_null(fit_parse(half, "x.fit", &error));
    assert_contains(error.text, "x.fit:1: the fit is damaged");
}

TEST(the_largest_fit_stays_within_the_limit)
{
    struct fit *full AUTO_FIT = fit_parse(text, "x.fit", &(struct error){0});
    for (uint32_t i = 0; i < 2 * MAX_SPLIT_ROWS; i++) {
        const struct split_key key = {i % SCALES, i / SCALES % LEVELS, 0, i / SCALES / LEVELS};
        struct split_row *row = split_make(&full->splits, key);
        for (uint32_t split = 0; row && split < SPLITS; split += 4)
            row->counts[split] = INT32_MAX;
    }
    char *written AUTO_FREE = fit_text(full);
    assert_in_range(strlen(written), MAX_FIT_BYTES / 2, MAX_FIT_BYTES);
    struct fit *read AUTO_FIT = fit_parse(written, "x.fit", &(struct error){0});
    assert_non_null(read);
}

TEST(a_fit_of_absurdly_many_packets_is_drawn_in_bounded_memory)
{
    struct fit *huge AUTO_FIT = fit_parse(text, "x.fit", &(struct error){0});
    for (uint32_t scale = 0; scale < SCALES; scale++)
        huge->peaks[scale].count = 0;
    huge->outline_scale = SCALES - 1;
    huge->end = UINT64_C(1) << (huge->basis.shift + huge->outline_scale);
    huge->outline_count = KINDS / MAX_CLASSES;
    for (uint32_t kind = 0; kind < huge->outline_count; kind++)
        huge->outline[kind] = (struct part){0, MOST_WINDOW_PACKETS, 64, kind};
    const struct draws *draws = fit_draws(huge);
    assert_in_range(draws->ends[draws->count - 1], 1, 8 << 20);
}

TEST(it_says_where_the_order_of_single_packets_decides)
{
    const char *form = "[port wan]\nrate = 1 kpps\nbuffer = 16\n[class a]\ndscp = 1\n[class b]\n"
                       "cir = 4 Mbit/s\ncbs = 30000\nthreshold";
    struct config *tight AUTO_CONFIG = config_of("%s = 9\n", form);
    struct config *roomy AUTO_CONFIG = config_of("%s = 8\n", form);
    const struct prediction said = predicted(fit, tight->ports, 1),
                            unsaid = predicted(fit, roomy->ports, 1);
    assert_contains(said.assumed, "loss of b turns on the order");
    assert_string_equal(unsaid.assumed, "");
}

TEST(twice_the_load_is_half_the_rate)
{
    struct port_config *slow AUTO_FREE = must_allocate(1, sizeof *slow);
    *slow = config->ports[0];
    slow->rate.milli /= 2;
    assert_close(loss_of_b(fit, config->ports, 2).value, loss_of_b(fit, slow, 1).value, 0.001);
}

TEST(loss_falls_with_the_buffer_and_is_never_zero)
{
    struct port_config *port AUTO_FREE = must_allocate(1, sizeof *port);
    *port = config->ports[0];
    struct figure last = plain_figure(1, METHOD_FITTED);
    for (port->buffer = 4; port->buffer <= 1024; port->buffer *= 4) {
        const struct figure loss = loss_of_b(fit, port, 1);
        assert_true(0 < loss.value && loss.value < last.value);
        assert_true(loss.low <= loss.value && loss.value <= loss.high && loss.low < loss.high);
        last = loss;
    }
    assert_true(last.is_bound && last.value < 1e-9);
}

TEST(pushout_gives_the_best_class_a_bound_even_when_the_buffer_is_full)
{
    struct port_config *port AUTO_FREE = must_allocate(1, sizeof *port);
    *port = config->ports[0];
    port->pushout = PUSHOUT_OLDEST;
    port->buffer = 40;
    const struct prediction prediction = predicted(fit, port, 2);
    assert_true(prediction.classes[1].loss[COMMITTED].value > 0.1);
    assert_true(prediction.classes[0].loss[COMMITTED].is_bound);
    assert_true(prediction.classes[0].loss[COMMITTED].value < 1e-7);
}

TEST(classes_are_matched_by_name)
{
    const char *form = "[port wan]\nrate = 1 kpps\nbuffer = 16\n";
    struct config *swapped AUTO_CONFIG = config_of("%s[class B]\ndscp = 1\n[class a]\n", form);
    struct config *single AUTO_CONFIG = config_of("%s[class all]\n", form);
    struct config *other AUTO_CONFIG = config_of("%s[class a]\ndscp = 1\n[class c]\n", form);
    const struct prediction own = predicted(fit, config->ports, 1);
    const double a = own.classes[0].load[COMMITTED], b = own.classes[1].load[COMMITTED];
    assert_close(predicted(fit, swapped->ports, 1).classes[0].load[COMMITTED], b, 1e-9);
    assert_close(predicted(fit, single->ports, 1).classes[0].load[COMMITTED], a + b, 1e-9);
    struct error error;
    assert_false(fit_predict(fit, other->ports, 1, &(struct prediction){0}, &error));
    assert_contains(error.text, "class b");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_predicts_the_same_after_a_formatter_and_utf16_with_crlf),
        cmocka_unit_test(the_buffer_that_it_was_made_with_leaves_no_mark),
        cmocka_unit_test(damage_is_refused_with_its_place),
        cmocka_unit_test(the_largest_fit_stays_within_the_limit),
        cmocka_unit_test(a_fit_of_absurdly_many_packets_is_drawn_in_bounded_memory),
        cmocka_unit_test(it_says_where_the_order_of_single_packets_decides),
        cmocka_unit_test(twice_the_load_is_half_the_rate),
        cmocka_unit_test(loss_falls_with_the_buffer_and_is_never_zero),
        cmocka_unit_test(pushout_gives_the_best_class_a_bound_even_when_the_buffer_is_full),
        cmocka_unit_test(classes_are_matched_by_name),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
