/* weirgen without devices: its marking, its capture files and its sink's arithmetic. */
#include "tests/unit/support.h"

#include <stdlib.h>
#include <string.h>

#include "control/output/render.h"
#include "tools/weirgen/capture.h"
#include "tools/weirgen/flows.h"

#define PORT "[port wan]\nrate = 10 kpps\nbuffer = 64\n"

static const struct stream_options plain = {
    .speed = 1, .seed = 1, .packets = 2000, .duration_ns = UINT64_MAX, .longest = 1518, .flows = 1};

static struct stream stream;
static struct tally tally;

static const char *write_capture(const struct port_config *port,
                                 const struct stream_options *options)
{
    struct error error = {""};
    uint64_t duration_ns;
    const char *path = scratch_file("", 0);
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    memset(&tally, 0, sizeof tally);
    if (!stream_open(&stream, port, options, &error) ||
        !capture_write(&stream, file, &tally, &duration_ns, &error))
        assert_string_equal(error.text, "");
    stream_close(&stream);
    assert_int_equal(fclose(file), 0);
    return path;
}

/* Reads the frames back as `weirctl replay` would, and holds each lane against the stamp's. */
static void check_every_lane(const char *classes)
{
    struct config *config AUTO_CONFIG = config_of(PORT "%s", classes);
    struct port_config *port = &config->ports[0];
    for (uint32_t c = 0; c < port->class_count; c++)
        port->classes[c].load[COMMITTED].value = port->classes[c].load[EXCESS].value = 0.1;

    struct error error;
    struct trace *trace = trace_open(write_capture(port, &plain), port, &error);
    assert_non_null(trace);
    uint64_t seen[MAX_LANES] = {0};
    for (struct trace_packet packet; trace_read(trace, &packet, &error) == TRACE_PACKET;) {
        assert_int_equal(packet.mark, stamp_read(packet.frame + packet.length - STAMP_BYTES).lane);
        seen[packet.mark]++;
    }
    trace_close(trace);
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        assert_true(seen[lane] > 0);
        assert_int_equal(seen[lane], tally.lanes[lane].offered);
    }
}

TEST(header_fields_reach_their_classes)
{
    check_every_lane("[class a]\ndscp = 0, EF\nexcess-dscp = 44\n[class b]\npcp = 0, 5\n"
                     "[class c]\nvlan = 1, 300\n[class d]\nexp = 3\n[class e]\ndscp = EF, AF11\n"
                     "[class rest]\n");
}

TEST(filters_reach_their_classes)
{
    check_every_lane("[class a]\nmatch = udp dst port 5060\ndscp = 1\n"
                     "[class b]\nmatch = tcp portrange 6000-6063 and src net 192.0.2.0/24\n"
                     "excess-dscp = 2\nvlan = 9\n"
                     "[class c]\nmatch = vlan 77\n[class rest]\n");
}

TEST(addresses_ports_and_control_reach_their_classes)
{
    check_every_lane("[class control]\ncontrol = on\n[class a]\nports = udp/9000, sctp/7\n"
                     "[class b]\ndestination = 198.19.0.0/25\n[class rest]\ndefault = on\n"
                     "[class c]\ndestination = 198.19.0.0/24\n[class d]\nsource = 2001:db8::/32\n");
}

TEST(many_flows_stay_in_their_class_and_carry_ecn)
{
    enum { FLOWS = 20 };
    struct config *config AUTO_CONFIG = config_of(
        PORT
        "[class a]\nmatch = udp src port 53\nload = 1\n"
        "[class b]\nmatch = icmp\nload = 1\n[class c]\nexp = 3\nload = 1\n[class d]\nload = 1\n");
    struct stream_options options = plain;
    options.flows = FLOWS;
    options.ecn = ECN_ECT1;
    struct error error;
    assert_true(stream_open(&stream, &config->ports[0], &options, &error));
    uint64_t hashes[4][FLOWS] = {0};
    for (struct planned_frame frame; stream_next(&stream, &frame, &error) == TRACE_PACKET;) {
        uint8_t bytes[1518];
        struct packet_id id;
        stream_write(&stream, &frame, 1, 0, bytes);
        assert_int_equal(
            offline_identify(&stream.marking.classifier, bytes, frame.length, frame.length, &id),
            frame.lane);
        assert_int_equal(id.ecn, ECN_ECT1);
        const struct stamp stamp = stamp_read(bytes + frame.length - STAMP_BYTES);
        uint64_t *hash = &hashes[mark_class(frame.lane)][flow_number(&stamp, FLOWS)];
        assert_true(!*hash || *hash == id.flow);
        *hash = id.flow;
    }
    stream_close(&stream);
    for (uint32_t class = 0; class < COUNT_OF(hashes); class ++)
        for (uint32_t a = 0; a < FLOWS; a++)
            for (uint32_t b = 0; b < a; b++)
                assert_int_not_equal(hashes[class][a], hashes[class][b]);
}

static uint32_t reached_by(const char *classes, struct error *why_not, uint8_t lane)
{
    struct config *config AUTO_CONFIG = config_of(PORT "%s", classes);
    struct marking marking;
    assert_true(marking_find(&marking, &config->ports[0], ECN_NOT_CAPABLE, why_not));
    marking_require(&marking, &config->ports[0], lane, why_not);
    marking_free(&marking);
    return marking.reached >> lane & 1;
}

TEST(a_filter_alone_is_enough)
{
    static const char *const filters[] = {"udp port 53",
                                          "tcp dst port 443 and host 192.0.2.7",
                                          "src 192.0.2.1 and dst 192.0.2.2",
                                          "ip6 and udp",
                                          "dst host 2001:db8::5",
                                          "icmp",
                                          "ip proto 50",
                                          "ip[1] & 0xfc = 0xb8",
                                          "not udp",
                                          "mpls"};
    for (size_t i = 0; i < COUNT_OF(filters); i++) {
        struct error error = {""};
        char *classes AUTO_FREE = must_format("[class a]\nmatch = %s\n[class rest]\n", filters[i]);
        reached_by(classes, &error, lane_of(0, COMMITTED));
        reached_by(classes, &error, lane_of(1, COMMITTED));
        assert_string_equal(error.text, "");
    }
}

TEST(a_class_that_nothing_reaches_is_named)
{
    struct error error;
    assert_false(reached_by("[class a]\ndscp = 10\n[class b]\ndscp = 10\n[class c]\n", &error,
                            lane_of(1, COMMITTED)));
    assert_contains(error.text, "committed traffic of class b");
    assert_false(reached_by("[class a]\nmatch = arp\n[class b]\n", &error, lane_of(0, COMMITTED)));
    assert_contains(error.text, "`match`");
    assert_false(reached_by("[class a]\nmatch = udp\n[class b]\n", &error, lane_of(0, EXCESS)));
    assert_contains(error.text, "excess-dscp");
}

TEST(a_trace_gives_times_lengths_and_lanes)
{
    static const char text[] = "5.0 100 a excess\n5.5 20 b\n7.0 9000 a\n9.0 64 b\n";
    struct config *config AUTO_CONFIG = config_of(PORT "[class a]\ndscp = EF\n[class b]\n");
    struct stream_options options = plain;
    options.trace = scratch_file(text, strlen(text));
    options.speed = 2;
    options.duration_ns = 2 * NS_PER_SECOND;
    const struct planned_frame wanted[] = {{0, 100, 1}, {250000000, 60, 2}, {1000000000, 1518, 0}};

    struct error error;
    struct planned_frame frame;
    assert_true(stream_open(&stream, &config->ports[0], &options, &error));
    for (size_t i = 0; i < COUNT_OF(wanted); i++) {
        assert_int_equal(stream_next(&stream, &frame, &error), TRACE_PACKET);
        assert_int_equal(frame.time, wanted[i].time);
        assert_int_equal(frame.length, wanted[i].length);
        assert_int_equal(frame.lane, wanted[i].lane);
    }
    assert_int_equal(stream_next(&stream, &frame, &error), TRACE_END);
    assert_int_equal(stream.resized, 1);
    stream_close(&stream);
}

static void deliver(uint32_t run, uint8_t lane, uint32_t sequence, uint64_t sent, uint64_t now)
{
    uint8_t tail[STAMP_BYTES];
    stamp_write(&(struct stamp){run, lane, sequence, sent}, tail);
    tally_received(&tally, tail, lane ? ECN_CE : ECN_ECT0, now);
}

TEST(the_sink_counts_loss_order_and_strangers)
{
    struct config *config AUTO_CONFIG = config_of(PORT "[class a]\n");
    tally = (struct tally){.run = 7, .class_count = 1, .flows = 1, .expected = (uint32_t[1]){0}};
    for (int i = 0; i < 4; i++)
        tally_offered(&tally, 0);
    tally_offered(&tally, 1);
    deliver(7, 0, 0, 0, 1000);
    deliver(7, 1, 3, 0, 5000);
    deliver(7, 0, 2, STAMP_TIME_MASK - 999, STAMP_TIME_MASK + 2001);
    deliver(8, 0, 4, 0, 0);
    deliver(7, 2, 4, 0, 0);
    tally_received(&tally, NULL, 0, 0);

    json_t *port = tally_json(&tally, &config->ports[0], true);
    const json_t *class = json_array_get(json_object_get(port, "classes"), 0);
    assert_int_equal(tally.foreign, 3);
    assert_int_equal(json_integer_value(json_at(class, "committed.lost")), 2);
    assert_int_equal(json_integer_value(json_at(class, "committed.reordered")), 1);
    assert_int_equal(json_integer_value(json_at(class, "excess.reordered")), 0);
    assert_int_equal(json_integer_value(json_at(class, "committed.marked")), 0);
    assert_int_equal(json_integer_value(json_at(class, "excess.marked")), 1);
    assert_close(json_number_at(class, "committed.loss"), 0.5, 1e-12);
    assert_close(json_number_at(class, "committed.latency.mean_s"), 2e-6, 1e-12);
    json_decref(port);
}

TEST(only_frames_of_one_flow_can_be_out_of_order)
{
    tally = (struct tally){.run = 7, .class_count = 1, .flows = 2, .expected = (uint32_t[2]){0}};
    for (uint32_t flow = 0; flow < 2; flow++)
        for (uint32_t sequence = 0; sequence < 50; sequence++)
            if (flow_number(&(struct stamp){.sequence = sequence}, 2) == flow)
                deliver(7, 0, sequence, 0, 1);
    assert_int_equal(tally.lanes[0].reordered, 0);
    deliver(7, 0, 0, 0, 1);
    assert_int_equal(tally.lanes[0].reordered, 1);
}

TEST(quantiles_are_within_a_bucket)
{
    static struct times times;
    for (uint64_t i = 1; i <= 1000; i++)
        times_add(&times, i * 1000000);
    json_t *summary = times_json(&times);
    assert_close(json_number_at(summary, "median_s"), 0.5, 1.0 / 64);
    assert_close(json_number_at(summary, "p99_s"), 0.99, 1.0 / 64);
    json_decref(summary);
    times_add(&times, STAMP_TIME_MASK);
    assert_int_equal(times.buckets[TIME_BUCKETS - 1], 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(header_fields_reach_their_classes),
        cmocka_unit_test(filters_reach_their_classes),
        cmocka_unit_test(addresses_ports_and_control_reach_their_classes),
        cmocka_unit_test(many_flows_stay_in_their_class_and_carry_ecn),
        cmocka_unit_test(a_filter_alone_is_enough),
        cmocka_unit_test(a_class_that_nothing_reaches_is_named),
        cmocka_unit_test(a_trace_gives_times_lengths_and_lanes),
        cmocka_unit_test(the_sink_counts_loss_order_and_strangers),
        cmocka_unit_test(only_frames_of_one_flow_can_be_out_of_order),
        cmocka_unit_test(quantiles_are_within_a_bucket),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
