/* The frame parser behind the tags, and what rests on it: flows, control frames and rewriting. */
#include "tests/unit/support.h"

#include <string.h>

#include "dataplane/config/derived.h"
#include "dataplane/packet/control.h"
#include "dataplane/packet/flow.h"
#include "tests/unit/packets.h"

#define UDP4 IPV4("ba", "4000", "11") PORTS_5060
#define UDP6 IPV6("ba", "11") PORTS_5060

/* What stands before IPv4, and before IPv6. */
static const char *const wrappings[][2] = {
    {"0800", "86dd"},
    {"88a8 0064 8100 0007 0800", "88a8 0064 8100 0007 86dd"},
    {"8100 0007 8864 1100 0009 001e 0021", "8864 1100 0009 0032 0057"},
    {"8847 0012c040 0012d140", "8100 0007 8848 0012d140"},
};

TEST(ip_and_its_ports_are_found_in_every_wrapping)
{
    for (size_t i = 0; i < 2 * COUNT_OF(wrappings); i++) {
        const bool is_ipv6 = i % 2, labelled = i / 2 == 3;
        const struct test_frame frame =
            frame_of("%s%s", wrappings[i / 2][is_ipv6], is_ipv6 ? UDP6 : UDP4);
        const struct headers headers = headers_parse(frame.bytes, frame.length);
        assert_int_equal(headers.version, is_ipv6 ? 6 : 4);
        assert_ptr_equal(headers.transport, frame.bytes + frame.length - 8);
        assert_ptr_equal(headers.ip, headers.transport - (is_ipv6 ? 40 : 20));
        assert_int_equal(headers.ports[SOURCE], 40000);
        assert_int_equal(headers.ports[DESTINATION], 5060);
        assert_int_equal(headers.ecn, ECN_ECT0);
        assert_int_equal(headers.link.dscp, labelled ? NO_DSCP : 46);
        assert_int_equal(headers.link.inner_vlan, i / 2 == 1 ? 7 : NO_VLAN);
        assert_int_equal(headers_address(&headers, DESTINATION)[is_ipv6 ? 15 : 1],
                         is_ipv6 ? 2 : 19);
    }
}

static int32_t destination_port(const char *hex)
{
    const struct test_frame frame = frame_of("%s", hex);
    const struct headers headers = headers_parse(frame.bytes, frame.length);
    return headers_carry(&headers, PROTOCOL_UDP) ? headers.ports[DESTINATION] : -1;
}

TEST(ports_lie_behind_options_and_only_in_a_first_fragment)
{
    assert_int_equal(
        destination_port(
            "0800 4600 0020 0000 0000 4011 0000 c0000201 c6130001 94040000" PORTS_5060),
        5060);
    assert_int_equal(destination_port("0800" IPV4("00", "2000", "11") PORTS_5060), 5060);
    assert_int_equal(destination_port("0800" IPV4("00", "2001", "11") PORTS_5060), -1);
    assert_int_equal(
        destination_port("0800 4400 001c 0000 0000 4011 0000 c0000201 c6130001" PORTS_5060), -1);
    assert_int_equal(destination_port("86dd" IPV6(
                         "00", "00") "2b00 000000000000 3301 0000000000000000000000000000 1101 "
                                     "00000000000000000000" PORTS_5060),
                     5060);
    assert_int_equal(
        destination_port("86dd" IPV6("00", "2c") "3c00 0001 00000001 1100 000000000000" PORTS_5060),
        5060);
    assert_int_equal(destination_port("86dd" IPV6("00", "2c") "1100 0008 00000001" PORTS_5060), -1);
    assert_int_equal(destination_port("86dd" IPV6("00", "32") PORTS_5060), -1);
    assert_int_equal(destination_port("8847 0012d140 00000000" UDP4), -1); /* a pseudowire */
}

static uint64_t flow_of(const char *hex, uint64_t salt)
{
    const struct test_frame frame = frame_of("%s", hex);
    const struct headers headers = headers_parse(frame.bytes, frame.length);
    return flow_hash(frame.bytes, &headers, salt);
}

TEST(a_flow_is_its_five_tuple_and_nothing_else)
{
    for (uint32_t is_ipv6 = 0; is_ipv6 < 2; is_ipv6++) {
        struct test_frame frame = frame_of("%s", is_ipv6 ? "86dd" UDP6 : "0800" UDP4);
        const uint64_t flow = flow_of(is_ipv6 ? "86dd" UDP6 : "0800" UDP4, 1);
        for (uint32_t at = frame.length - (is_ipv6 ? 40 : 16); at < frame.length; at++) {
            frame.bytes[at] ^= 0x80;
            const struct headers headers = headers_parse(frame.bytes, frame.length);
            assert_int_equal(flow_hash(frame.bytes, &headers, 1) != flow, at < frame.length - 4);
            frame.bytes[at] ^= 0x80;
        }
    }
    const uint64_t flow = flow_of("0800" UDP4, 1);
    assert_int_equal(flow_of("8847 0012d140" IPV4("00", "0000", "11") PORTS_5060, 1), flow);
    assert_int_not_equal(flow_of("0800" IPV4("00", "0000", "06") PORTS_5060, 1), flow);
    assert_int_not_equal(flow_of("0800" UDP4, 2), flow);
}

TEST(the_fragments_of_a_packet_and_the_pings_of_a_host_share_a_flow)
{
    assert_int_equal(flow_of("0800" IPV4("00", "2000", "11") PORTS_5060, 0),
                     flow_of("0800" IPV4("00", "00b9", "11") "1234567800000000", 0));
    assert_int_equal(
        flow_of("86dd" IPV6("00", "2c") "3c00 0001 00000001 1100 000000000000" PORTS_5060, 0),
        flow_of("86dd" IPV6("00", "2c") "3c00 05a8 00000001 1234567800000000", 0));
    assert_int_equal(flow_of("0800" IPV4("00", "0000", "01") "0800 1111", 0),
                     flow_of("0800" IPV4("00", "0000", "01") "0800 2222", 0));
    assert_int_not_equal(flow_of("0806 0001", 0), flow_of("88cc 0001", 0));
}

static bool is_control(const char *hex)
{
    const struct test_frame frame = frame_of("%s 0000000000000000", hex);
    const struct headers headers = headers_parse(frame.bytes, frame.length);
    return headers_are_control(&headers, frame.bytes + frame.length);
}

TEST(control_is_what_keeps_a_link_alive)
{
    static const char *const control[] = {"0806",
                                          "8100 0007 0806",
                                          "8809 01",
                                          "88cc",
                                          "8863",
                                          "8864 1100 0009 000a c021",
                                          "0026 424203",
                                          "8100 0007 0032 aaaa03 00000c 010b",
                                          "05d9 fefe03 83",
                                          "8870 fefe03 83",
                                          "86dd" IPV6("00", "3a") "87",
                                          "86dd" IPV6("00", "00") "3a00 000000000000 85",
                                          "0800" IPV4("00", "0000", "11") "c000 0ec8",
                                          "86dd" IPV6("00", "11") "c000 12b0",
                                          "0800" IPV4("00", "00b9", "59"),
                                          "86dd" IPV6("00", "33") "5900 000000000000",
                                          "0800" IPV4("00", "0000", "70"),
                                          "0800" IPV4("00", "0000", "06") "00b3 c000",
                                          "8847 0012d140" IPV4("00", "0000", "06") "c000 00b3"};
    static const char *const other[] = {"0800" UDP4,
                                        "8864 1100 0009 001e 0021" UDP4,
                                        "86dd" IPV6("00", "3a") "80",
                                        "0800" IPV4("00", "0000", "11") "0ec8 0035",
                                        "0800" IPV4("00", "0000", "11") "c000 00b3",
                                        "0800" IPV4("00", "00b9", "06") "00b3 00b3",
                                        "0026 aaaa03 000000 0800",
                                        "05d9 fefe03 81",
                                        "88b5 4242"};
    for (size_t i = 0; i < COUNT_OF(control); i++)
        assert_string_equal(is_control(control[i]) ? "" : control[i], "");
    for (size_t i = 0; i < COUNT_OF(other); i++)
        assert_string_equal(is_control(other[i]) ? other[i] : "", "");
}

enum { REMARKED, PLAIN };

static struct rewrite_rules rewrite_rules(void)
{
    struct config *config AUTO_CONFIG = config_of(
        "[port wan]\nbuffer = 8\n[class a]\nremark = AF21\nexcess-remark = AF23, dei\n[class b]");
    struct rewrite_rules rules;
    port_rewrite_rules(&config->ports[0], &rules);
    return rules;
}

static void assert_leaves_as(uint8_t mark, const char *arrived, const char *left)
{
    const struct rewrite_rules rules = rewrite_rules();
    struct test_frame frame = frame_of("%s", arrived), wanted = frame_of("%s", left);
    frame_rewrite(&rules, mark, frame.bytes, frame.length, frame.length);
    assert_memory_equal(&frame, &wanted, sizeof frame);
}

TEST(a_rewrite_changes_only_its_own_bits)
{
    const uint8_t congested = lane_of(PLAIN, COMMITTED) | MARK_CONGESTED;
    assert_leaves_as(lane_of(REMARKED, COMMITTED), "8100 e007 86dd" UDP6,
                     "8100 e007 86dd" IPV6("4a", "11") PORTS_5060);
    assert_leaves_as(lane_of(REMARKED, EXCESS) | MARK_CONGESTED, "88a8 e007 8100 0001 86dd" UDP6,
                     "88a8 f007 8100 0001 86dd" IPV6("5b", "11") PORTS_5060);
    assert_leaves_as(lane_of(REMARKED, EXCESS), "0806 0001", "0806 0001");
    assert_leaves_as(congested, "8847 0012d140" UDP6, "8847 0012d140" IPV6("bb", "11") PORTS_5060);
    assert_leaves_as(congested, "86dd" IPV6("b8", "11"), "86dd" IPV6("b8", "11"));
    /* A pseudowire whose payload starts like IP, but is not as long as that would say. */
    assert_leaves_as(congested, "8847 0012d140" UDP6 PORTS_5060, "8847 0012d140" UDP6 PORTS_5060);
}

static uint32_t header_sum(const uint8_t *ip)
{
    uint32_t sum = 0;
    for (uint32_t at = 0; at < IPV4_HEADER; at += 2)
        sum += frame_read16(ip + at);
    return sum % 0xffff;
}

TEST(the_ipv4_checksum_stays_right_whatever_it_was)
{
    const struct rewrite_rules rules = rewrite_rules();
    struct test_frame frame = frame_of("0800" UDP4);
    uint8_t *ip = frame.bytes + ETHERNET_HEADER;
    for (uint32_t id = 0; id <= UINT16_MAX; id++) {
        ip[1] = 0xba;
        frame_write16(ip + 4, id);
        frame_write16(ip + 10, 0);
        frame_write16(ip + 10, (0xffff - header_sum(ip)) % 0xffff);
        frame_rewrite(&rules, lane_of(REMARKED, COMMITTED) | MARK_CONGESTED, frame.bytes,
                      frame.length, frame.length);
        assert_int_equal(ip[1], 18 << 2 | ECN_CE);
        assert_int_equal(header_sum(ip), 0);
        assert_int_not_equal(frame_read16(ip + 10), 0xffff);
    }
}

TEST(any_frame_may_be_rewritten_twice_and_keeps_its_flow)
{
    const struct rewrite_rules rules = rewrite_rules();
    const uint8_t mark = lane_of(REMARKED, EXCESS) | MARK_CONGESTED;
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 20000; round++) {
        struct test_frame frame = random_stack(&seed);
        uint8_t *bytes AUTO_FREE = exact_copy(&frame);
        const struct headers before = headers_parse(bytes, frame.length);
        const uint64_t flow = flow_hash(bytes, &before, 0);
        frame_rewrite(&rules, mark, bytes, frame.length, frame.length);
        memcpy(frame.bytes, bytes, frame.length);
        frame_rewrite(&rules, mark, bytes, frame.length, frame.length);
        assert_memory_equal(bytes, frame.bytes, frame.length);
        const struct headers after = headers_parse(bytes, frame.length);
        assert_int_equal(flow_hash(bytes, &after, 0), flow);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ip_and_its_ports_are_found_in_every_wrapping),
        cmocka_unit_test(ports_lie_behind_options_and_only_in_a_first_fragment),
        cmocka_unit_test(a_flow_is_its_five_tuple_and_nothing_else),
        cmocka_unit_test(the_fragments_of_a_packet_and_the_pings_of_a_host_share_a_flow),
        cmocka_unit_test(control_is_what_keeps_a_link_alive),
        cmocka_unit_test(a_rewrite_changes_only_its_own_bits),
        cmocka_unit_test(the_ipv4_checksum_stays_right_whatever_it_was),
        cmocka_unit_test(any_frame_may_be_rewritten_twice_and_keeps_its_flow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
