/* Which of a fit's traffic becomes senders that react, and what is said about it. */
#include <stdio.h>
#include <string.h>

#include "control/predict/predict.h"
#include "control/traffic/fit/reacting.h"
#include "control/traffic/trace/trace.h"
#include "tests/unit/conversation.h"
#include "tests/unit/traffic.h"

#include "tests/unit/support.h"

#define LINK "[port wan]\nrate = 400 pps\nbuffer = 32\n"

static const struct conversation full = {
    .flows = 4, .rate_pps = 400, .near_ms = 10, .far_ms = 20, .until_s = 3.3};

static struct fit_senders senders;
static const struct tcp_config *const tcp = &senders.port.classes[0].tcp;

/* It goes through its file, as a user's does. */
static struct fit *fit_of(const char *path, const char *filter)
{
    struct config *config AUTO_CONFIG = config_of(LINK "[class a]\n");
    const struct trace_options options = {.filter = filter};
    struct error error;
    struct trace *trace AUTO_TRACE = trace_open_all(&path, 1, &options, config->ports, &error);
    struct fit *fit AUTO_FIT = fit_from_trace(trace, config->ports, &error);
    char *text AUTO_FREE = fit_text(fit);
    return fit_parse(text, "fit", &error);
}

/* The answers are in the capture, but are not taken as arrivals. */
static struct fit *fit_talk(struct conversation talk)
{
    return fit_of(conversation_capture(&talk, 1), "src 198.18.0.1");
}

static void choose(const struct fit *fit, const char *text, double scale)
{
    struct config *config AUTO_CONFIG = config_of("%s", text);
    struct error error;
    assert_true(fit_senders(fit, config->ports, scale, &senders, &error));
}

TEST(flows_that_fill_the_link_become_senders_and_keys_override_them)
{
    struct conversation talk = full;
    talk.ecn = true;
    struct fit *fit AUTO_FIT = fit_talk(talk);
    choose(fit, "[port wan]\nrate = 4000 pps\nbuffer = 9\n", 2);
    assert_true(tcp->flows == 8 && tcp->ecn && senders.replaced[0] == 1 &&
                senders.rest_packets == 0);
    assert_close(tcp->least_rtt_s, 0.03, 1e-4);
    assert_int_equal(senders.frames[0].length, DATA_BYTES);
    assert_contains(senders.assumed, "tcp = bbr overrides");

    choose(fit, LINK "[class a]\ntcp-flows = 9\ntcp-rtt = 5 ms\ntcp = bbr\ntcp-ecn = off\n", 1);
    assert_true(tcp->flows == 9 && !tcp->ecn && tcp->most_rtt_s == 0.005 &&
                senders.replaced[0] == 1);
    assert_string_equal(senders.assumed, "");

    choose(fit, LINK "[class a]\ntcp-flows = 0\n", 1);
    assert_false(senders.any);
}

TEST(a_larger_buffer_is_predicted_to_fill)
{
    struct fit *fit AUTO_FIT = fit_talk(full);
    struct config *config AUTO_CONFIG = config_of("[port wan]\nrate = 400 pps\nbuffer = 100\n");
    struct prediction prediction;
    struct error error;
    assert_true(predict_port(config->ports,
                             &(struct predict_options){.fit = fit, .most_packets = 50000},
                             &prediction, &error));
    assert_true(prediction.classes[0].reacts && prediction.classes[0].loss[COMMITTED].value > 5e-4);
    assert_int_equal(prediction.classes[0].wait_s.method, METHOD_FITTED);
    assert_close(prediction.classes[0].wait_s.value, 0.22, 0.15);
    assert_contains(prediction.assumed, "CUBIC");
}

TEST(flows_that_leave_room_are_held_elsewhere_until_the_link_is_slower)
{
    struct conversation talk = full;
    talk.rate_pps = 340;
    struct fit *fit AUTO_FIT = fit_talk(talk);
    choose(fit, LINK, 1);
    assert_false(senders.any);
    assert_contains(senders.assumed, "100% TCP");
    assert_true(fit_may_react(fit));
    choose(fit, "[port wan]\nrate = 200 pps\nbuffer = 32\n", 1);
    assert_int_equal(tcp->flows, 4);
    choose(fit, LINK "[class a]\nmax-rate = 300 pps\n", 1);
    assert_int_equal(tcp->flows, 4);

    choose(fit, LINK "[class a]\ntcp-transfer = 100 kB\n", 1);
    assert_close(senders.port.classes[0].load[COMMITTED].value, 0.85, 0.01);
    assert_true(senders.replaced[0] == 1 && tcp->flows == 0);

    talk.repeats = true;
    struct fit *backing_off AUTO_FIT = fit_talk(talk);
    choose(backing_off, LINK, 1);
    assert_int_equal(tcp->flows, 4);
    assert_contains(senders.assumed, "tcp-flows = 0 overrides");
}

TEST(quic_and_tunnels_react_with_a_round_trip_that_is_assumed)
{
    for (enum dialect dialect = SPEAKS_QUIC; dialect <= SPEAKS_UDP; dialect++) {
        struct conversation talk = full;
        talk.dialect = dialect;
        struct fit *fit AUTO_FIT = fit_talk(talk);
        choose(fit, LINK, 1);
        assert_int_equal(tcp->flows, 4);
        assert_contains(senders.assumed, "20 ms is assumed (tcp-rtt overrides that)");
    }
}

TEST(an_open_loop_overload_stays_one)
{
    struct conversation talk = full;
    talk.dialect = SPEAKS_UDP;
    talk.rate_pps = 600;
    struct fit *echoed AUTO_FIT = fit_talk(talk);
    choose(echoed, LINK, 1);
    assert_false(senders.any || fit_may_react(echoed) || *senders.assumed);

    talk.rate_pps = 408;
    talk.unanswered = true;
    struct fit *slight AUTO_FIT = fit_talk(talk);
    choose(slight, LINK, 1);
    assert_false(senders.any);
    assert_contains(senders.assumed, "gets no answers");
    choose(slight, LINK "[class a]\ntcp-flows = 3\n", 1);
    assert_true(tcp->flows == 3 && senders.replaced[0] == 1);

    const struct bursts poisson = {"a", DATA_BYTES, 408, 0, 1, BURST_FIXED, false};
    struct fit *blind AUTO_FIT = fit_of(bursty_trace(&poisson, 1, 20, 1), NULL);
    choose(blind, LINK, 1);
    assert_false(senders.any);
    assert_contains(senders.assumed, "holds nothing about its senders");
}

TEST(without_headers_arrivals_that_follow_the_link_are_taken_to_react)
{
    char *text AUTO_FREE = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    /* A queue that climbs by 10 packets, and then falls back in a pause. */
    for (uint32_t i = 0; i < 8000; i++)
        fprintf(out, "%.6f %d a\n", (i - i % 700 / 70.0) / 402, DATA_BYTES);
    fclose(out);
    struct fit *fit AUTO_FIT = fit_of(scratch_file(text, size), NULL);
    choose(fit, LINK, 1);
    assert_true(tcp->flows == 4 && senders.replaced[0] == 1);
    assert_contains(senders.assumed, "cannot count them");
}

TEST(a_flow_above_the_class_that_fills_the_link_is_not_held)
{
    struct config *config AUTO_CONFIG =
        config_of(LINK "[class video]\ndestination = 198.19.0.0/32\n[class data]\n");
    struct conversation talks[] = {full, full};
    talks[0].flows = 1;
    talks[0].rate_pps = 100;
    talks[1].rate_pps = 300;
    talks[0].repeats = talks[0].unanswered = talks[1].unanswered = true;
    struct fit *fit AUTO_FIT = fit_of_file(conversation_capture(talks, 2), config->ports);
    struct error error;
    assert_true(fit_senders(fit, config->ports, 1, &senders, &error));
    assert_true(tcp->flows == 0 && senders.port.classes[1].tcp.flows == 4);

    struct rest_source rest;
    struct arrival arrivals[1000];
    assert_true(rest_source_init(&rest, fit, &senders, 1, &error));
    rest.source.fill(&rest.source, UINT64_MAX, arrivals, COUNT_OF(arrivals));
    for (size_t i = 0; i < COUNT_OF(arrivals); i++)
        assert_int_equal(arrivals[i].mark, lane_of(0, COMMITTED));
    const uint64_t last = arrivals[COUNT_OF(arrivals) - 1].time;
    assert_close((double)last, 10e9, 0.03);
}

TEST(damaged_senders_are_named)
{
    struct fit *fit AUTO_FIT = fit_talk(full);
    char *text AUTO_FREE = fit_text(fit);
    *strstr(text, "bulk_flows") = 'B';
    struct error error;
    assert_null(fit_parse(text, "x.fit", &error));
    assert_contains(error.text, "x.fit: the senders of class a: \"bulk_flows\" must be");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flows_that_fill_the_link_become_senders_and_keys_override_them),
        cmocka_unit_test(a_larger_buffer_is_predicted_to_fill),
        cmocka_unit_test(flows_that_leave_room_are_held_elsewhere_until_the_link_is_slower),
        cmocka_unit_test(quic_and_tunnels_react_with_a_round_trip_that_is_assumed),
        cmocka_unit_test(an_open_loop_overload_stays_one),
        cmocka_unit_test(without_headers_arrivals_that_follow_the_link_are_taken_to_react),
        cmocka_unit_test(a_flow_above_the_class_that_fills_the_link_is_not_held),
        cmocka_unit_test(damaged_senders_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
