/* Senders that react, and the keys that no chain knows, against what theory says of them. */
#include <string.h>

#include "control/output/prediction.h"

#include "tests/unit/support.h"

static struct prediction prediction;
static struct error error;

/* 1,000 full frames a second. */
#define PORT "[port p]\nrate = 12.304 Mbit/s\n"
#define FIRST (prediction.classes[0])

static void predict(struct config *config, uint64_t packets)
{
    const bool done = predict_port(
        config->ports, &(struct predict_options){.most_packets = packets, .with_p99 = true},
        &prediction, &error);
    config_free(config);
    if (!done)
        fail_msg("%s", error.text);
}

TEST(one_reno_flow_makes_the_sawtooth_of_the_textbooks)
{
    /* The path holds 100, and the buffer f times as many: RFC 8289, section 3.2. */
    for (uint32_t buffer = 25; buffer <= 100; buffer *= 2) {
        predict(config_of(PORT
                          "buffer = %u\n[class a]\ntcp = reno\ntcp-flows = 1\ntcp-rtt = 100 ms\n",
                          buffer),
                120000);
        const double f = buffer / 100.0;
        assert_close(prediction.use.value, (3 + 6 * f - f * f) / (4 * (1 + f)), 0.025);
        /* Segments go in pairs, so a tooth of 3 W^2 / 8 ends with the loss of one or two. */
        const double lost = FIRST.loss[COMMITTED].value * 3 * pow(100 + buffer, 2) / 8;
        assert_true(lost > 0.9 && lost < 2);
    }
}

TEST(cubic_gives_up_three_tenths_and_so_fills_a_link_that_reno_cannot)
{
    static const char text[] =
        PORT "buffer = 50\n[class a]\ntcp = %s\ntcp-flows = 1\ntcp-rtt = 100 ms\n";
    predict(config_of(text, "cubic"), 60000);
    assert_true(prediction.use.value > 0.995 && FIRST.reacts && !prediction.unsettled);
    predict(config_of(text, "reno"), 60000);
    assert_true(prediction.use.value < 0.98);
}

TEST(bbr_keeps_its_own_queue_whatever_the_buffer)
{
    static const char text[] =
        PORT "buffer = %u\n[class a]\ntcp = bbr\ntcp-flows = 3\ntcp-rtt = 100 ms\n";
    predict(config_of(text, 2000), 40000);
    assert_true(FIRST.loss[COMMITTED].is_bound && prediction.use.value > 0.95);
    assert_true(FIRST.wait_s.value > 0.03 && FIRST.wait_s.value < 0.2);
    predict(config_of(text, 20), 40000);
    assert_true(FIRST.loss[COMMITTED].value > 0.02);
}

TEST(with_ecn_codel_marks_what_it_would_drop)
{
    static const char text[] =
        PORT "buffer = 500\n[class a]\nqueue = fq-codel\ntcp-flows = 2\ntcp-ecn = %s\n";
    predict(config_of(text, "off"), 30000);
    const double dropped = FIRST.aqm[COMMITTED];
    assert_true(dropped > 1e-3 && dropped == FIRST.loss[COMMITTED].value &&
                !FIRST.marked[COMMITTED]);
    predict(config_of(text, "on"), 30000);
    assert_true(FIRST.loss[COMMITTED].is_bound && FIRST.wait_s.value < 0.01);
    assert_close(FIRST.marked[COMMITTED], dropped, 0.4);
    assert_contains(prediction.assumed, "tcp-rtt");
}

TEST(flows_take_what_traffic_that_does_not_react_leaves)
{
    predict(config_of(PORT "buffer = 100\npushout = newest\n[class voice]\nload = 0.4\n[class "
                           "a]\ntcp-flows = 4\ntcp-rtt = 10-40 ms\ntcp = cubic:3, reno:1\n"),
            50000);
    assert_true(FIRST.loss[COMMITTED].is_bound && !FIRST.reacts);
    assert_close(prediction.classes[1].load[COMMITTED] *
                     (1 - prediction.classes[1].loss[COMMITTED].value),
                 0.6, 0.02);
}

TEST(transfers_bring_their_load_even_through_time_outs)
{
    static const char text[] = PORT "buffer = %u\n[class a]\nload = %g\ntcp-transfer = 8 kB\n";
    predict(config_of(text, 3, 0.3), 100000);
    assert_true(FIRST.loss[COMMITTED].value > 0.1 && !prediction.unsettled);
    assert_close(prediction.use.value, 0.3, 0.06);
    predict(config_of(text, 50, 1.5), 30000);
    assert_true(prediction.unsettled && FIRST.wait_s.method == METHOD_APPROXIMATE);
}

TEST(a_run_too_short_for_the_flows_says_so)
{
    predict(config_of("[port p]\nrate = 10 Gbit/s\nbuffer = 9000\n[class a]\ntcp-flows = 2\n"),
            20000);
    assert_true(prediction.unsettled && prediction.use.method == METHOD_APPROXIMATE);
}

TEST(no_chain_answers_for_a_key_that_it_does_not_know)
{
    static const char text[] = PORT "buffer = 200\n[class a]\nload = 0.8\npacket-size = 1514\n%s\n";
    predict(config_of(text, "max-rate = 6.152 Mbit/s"), 50000);
    assert_close(FIRST.loss[COMMITTED].value, 0.375, 0.03);
    assert_close(prediction.use.value, 0.5, 0.005);
    /* Three that wait, and one on the wire. */
    predict(config_of(PORT "buffer = 4\n[class a]\nload = 0.8\npacket-size = 1514\n"), 1000);
    const struct figure exact = FIRST.loss[COMMITTED];
    predict(config_of(text, "limit = 3 packets"), 100000);
    assert_true(exact.method == METHOD_EXACT && FIRST.loss[COMMITTED].method == METHOD_SIMULATED);
    assert_close(FIRST.over_limit[COMMITTED], exact.value, 0.06);

    struct config *config AUTO_CONFIG = config_of(text, "queue = codel");
    assert_false(predict_port(config->ports, &(struct predict_options){.published = true},
                              &prediction, &error));
}

TEST(the_tail_of_waits_and_the_use_are_those_of_m_m_1)
{
    predict(config_of("[port p]\nrate = 1000 pps\nbuffer = 500\n[class a]\nload = "
                      "0.5\n[traffic]\nservice = exponential\n"),
            200000);
    const double p99 = log(0.5 / 0.01) / 500;
    assert_true(FIRST.wait_p99_s.low < p99 && p99 < FIRST.wait_p99_s.high);
    assert_close(FIRST.wait_p99_s.value, p99, 0.05);
    assert_true(FIRST.wait_s.method == METHOD_EXACT && prediction.use.method == METHOD_EXACT);
    assert_close(prediction.use.value, 0.5, 1e-9);
}

static json_t *with_subscribers(const char *mode, const char *traffic, double scale)
{
    static const char rows[] =
        "name,parent,addresses,down-max\nnorth,,,4 Mbit/s\n"
        "a,north,198.18.0.1,3 Mbit/s\nb,north,198.18.0.2,3 Mbit/s\nc,,198.18.0.3,3 Mbit/s\n";
    struct config *config AUTO_CONFIG = config_of(
        PORT
        "buffer = 300\nsubscribers = %s\nsubscriber-mode = %s\n[class a]\nlimit = 50 packets\n%s\n",
        scratch_file(rows, strlen(rows)), mode, traffic);
    json_t *port = predict_to_json(
        config->ports, (struct predict_options){.scale = scale, .most_packets = 30000}, &error);
    assert_non_null(port);
    return port;
}

TEST(traffic_is_spread_over_the_subscribers_and_meets_their_caps)
{
    json_auto_t *light = with_subscribers("shape", "load = 3 Mbit/s", 1);
    assert_close(json_number_at(light, "subscribers.nodes.0.rate_bps"), 2e6, 0.04);
    json_auto_t *heavy = with_subscribers("shape", "load = 3 Mbit/s", 2.5);
    assert_close(json_number_at(heavy, "use") * 12.304, 4 + 2.5, 0.03);
    assert_string_equal(json_text_at(heavy, "subscribers.bottleneck.node"), "north");
    json_auto_t *flows = with_subscribers("shape", "tcp-flows = 3", 2);
    assert_close(json_number_at(flows, "use") * 12.304, 4 + 3, 0.01);
    json_auto_t *policed = with_subscribers("police", "load = 12 Mbit/s", 1);
    assert_close(json_number_at(policed, "use") * 12.304, 3 * 3, 0.03);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_reno_flow_makes_the_sawtooth_of_the_textbooks),
        cmocka_unit_test(cubic_gives_up_three_tenths_and_so_fills_a_link_that_reno_cannot),
        cmocka_unit_test(bbr_keeps_its_own_queue_whatever_the_buffer),
        cmocka_unit_test(with_ecn_codel_marks_what_it_would_drop),
        cmocka_unit_test(flows_take_what_traffic_that_does_not_react_leaves),
        cmocka_unit_test(transfers_bring_their_load_even_through_time_outs),
        cmocka_unit_test(a_run_too_short_for_the_flows_says_so),
        cmocka_unit_test(no_chain_answers_for_a_key_that_it_does_not_know),
        cmocka_unit_test(the_tail_of_waits_and_the_use_are_those_of_m_m_1),
        cmocka_unit_test(traffic_is_spread_over_the_subscribers_and_meets_their_caps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
