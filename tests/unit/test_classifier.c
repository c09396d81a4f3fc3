#include <stdlib.h>
#include <string.h>

#include "dataplane/config/derived.h"
#include "dataplane/packet/control.h"
#include "dataplane/packet/flow.h"

#include "tests/unit/packets.h"
#include "tests/unit/support.h"

enum { VOICE, TAGGED, LABELLED, FILTERED, REST };

static struct classifier classifier;

static int build_classifier(void **state __attribute__((unused)))
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nbuffer = 8\n[class voice]\ndscp = EF\nexcess-dscp = 44\npcp = 5\n"
                  "[class tagged]\nvlan = 100-199\nexcess-dscp = CS1\n[class labelled]\nexp = 6\n"
                  "[class filtered]\nmatch = udp\n[class rest]");
    classifier_init(&classifier, port_matches(&config->ports[0]));
    return 0;
}

/* The frame gets a block of its own size, so that the sanitizer sees any read past its end. */
static uint8_t mark_of(const uint8_t *frame, uint32_t size, uint16_t matched)
{
    uint8_t *copy AUTO_FREE = must_allocate(size, 1);
    const uint8_t *frames[] = {memcpy(copy, frame, size)};
    uint8_t mark = 0;
    classify_burst(&classifier, frames, &size, matched ? &matched : NULL, 1, &mark);
    return mark;
}

/* The arguments are the bytes from the EtherType on. */
#define assert_lane(class, colour, ...)                                            \
    do {                                                                           \
        const uint8_t frame[64] = {[12] = __VA_ARGS__};                            \
        assert_int_equal(mark_of(frame, sizeof frame, 0), lane_of(class, colour)); \
    } while (0)

TEST(dscp_is_read_in_ipv4_and_ipv6_behind_any_tags)
{
    assert_lane(VOICE, COMMITTED, 0x08, 0x00, 0x45, 46 << 2 | 3);
    assert_lane(VOICE, EXCESS, 0x08, 0x00, 0x45, 44 << 2);
    assert_lane(VOICE, COMMITTED, 0x86, 0xdd, 0x6b, 0x8f);
    assert_lane(VOICE, COMMITTED, 0x81, 0x00, 0, 1, 0x86, 0xdd, 0x6b, 0x80);
    assert_lane(VOICE, COMMITTED, 0x88, 0xa8, 0, 1, 0x91, 0x00, 0, 2, 0x81, 0x00, 0, 3, 0x08, 0x00,
                0x45, 46 << 2);
    assert_lane(REST, COMMITTED, 0x08, 0x06, 0x45, 46 << 2);
}

TEST(only_the_outer_tag_and_the_top_label_count)
{
    assert_lane(VOICE, COMMITTED, 0x91, 0x00, 5 << 5, 1, 0x08, 0x06);
    assert_lane(TAGGED, COMMITTED, 0x88, 0xa8, 0, 199, 0x81, 0x00, 5 << 5 | 0x10, 1, 0x08, 0x00);
    assert_lane(REST, EXCESS, 0x81, 0x00, 0x10, 200, 0x08, 0x00);
    assert_lane(LABELLED, COMMITTED, 0x81, 0x00, 0, 1, 0x88, 0x47, 0, 0, 6 << 1, 64);
    assert_lane(REST, COMMITTED, 0x88, 0x47, 0, 0, 1, 64, 0x45, 46 << 2);
}

TEST(the_first_class_wins_and_only_its_own_excess_dscp_colours)
{
    assert_lane(VOICE, COMMITTED, 0x81, 0x00, 5 << 5, 100, 0x08, 0x00, 0x45, 8 << 2);
    assert_lane(TAGGED, EXCESS, 0x08, 0x00, 0x45, 8 << 2);
    const uint8_t plain[64] = {[12] = 0x08, 0x00, 0x45},
                  ef[64] = {[12] = 0x08, 0x00, 0x45, 46 << 2};
    assert_int_equal(mark_of(plain, 64, 1 << FILTERED), lane_of(FILTERED, COMMITTED));
    assert_int_equal(mark_of(ef, 64, 1 << FILTERED), lane_of(VOICE, COMMITTED));
}

TEST(a_frame_cut_anywhere_is_classified_by_what_is_left)
{
    const uint8_t frame[] = {[12] = 0x81, 0x00, 0,    100,  0x81,    0x00, 0,
                             1,           0x08, 0x00, 0x45, 46 << 2, 0};
    for (uint32_t size = 0; size <= sizeof frame; size++)
        assert_int_equal(mark_class(mark_of(frame, size, 0)), size < 16   ? REST
                                                              : size < 24 ? TAGGED
                                                                          : VOICE);
}

TEST(bursts_agree_with_the_plain_parser)
{
    static const uint16_t types[] = {TYPE_IPV4,           TYPE_IPV6,     TYPE_VLAN,
                                     TYPE_SERVICE_VLAN,   TYPE_OLD_QINQ, TYPE_MPLS,
                                     TYPE_MPLS_MULTICAST, TYPE_ARP,      TYPE_PPPOE_SESSION};
    struct config *config AUTO_CONFIG = config_of(
        "[port wan]\nbuffer = 8\n[class a]\ndscp = 0-9\nexcess-dscp = 10-20\nexp = 1, 6\n"
        "[class b]\npcp = 2-3\nexcess-dscp = 15-40\n[class c]\nexp = 0\n[class d]\n[class e]");
    static struct classifier without_vlans;
    classifier_init(&without_vlans, port_matches(&config->ports[0]));
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 4000; round++) {
        const struct classifier *tested = round % 7 < 3 ? &without_vlans : &classifier;
        const uint32_t count = draw_below(&seed, ENGINE_BURST + 1);
        uint8_t *frames[ENGINE_BURST], marks[ENGINE_BURST];
        uint32_t sizes[ENGINE_BURST];
        uint16_t matched[ENGINE_BURST];
        for (uint32_t i = 0; i < count; i++) {
            sizes[i] = round % 2 ? 28 : draw_below(&seed, round % 4 ? 40 : 400);
            matched[i] = (uint16_t)(round % 3 ? 0 : draw_below(&seed, 2) << FILTERED);
            frames[i] = must_allocate(sizes[i], 1);
            for (uint32_t at = 12; at + 1 < sizes[i]; at += 2) {
                const uint32_t value = at % 4
                                           ? (uint32_t)draw(&seed) & (round % 5 ? 0xffff : 0xfff0)
                                           : types[draw_below(&seed, COUNT_OF(types))];
                frames[i][at] = (uint8_t)(value >> 8);
                frames[i][at + 1] = (uint8_t)value;
            }
        }
        classify_burst(tested, (const uint8_t *const *)frames, sizes, round % 3 ? NULL : matched,
                       count, marks);
        for (uint32_t i = 0; i < count; i++) {
            const struct frame_fields fields = frame_parse(frames[i], frames[i] + sizes[i], 99);
            assert_int_equal(marks[i], frame_lane(&tested->table, &fields, matched[i]));
            free(frames[i]);
        }
    }
}

static uint32_t class_of(const struct classifier *tested, const char *hex)
{
    const struct test_frame frame = frame_of("%s", hex);
    uint8_t mark = 0;
    classify_burst(tested, &(const uint8_t *){frame.bytes}, &frame.length, NULL, 1, &mark);
    return mark_class(mark);
}

TEST(the_first_class_wins_by_address_port_or_purpose)
{
    struct config *config AUTO_CONFIG = config_of(
        "[port wan]\nbuffer = 8\n[class control]\ncontrol = on\n"
        "[class sip]\nports = udp/5060, 7000-7009/tcp\n[class wide]\ndestination = 198.18.0.0/15\n"
        "[class rest]\ndefault = on\n[class narrow]\ndestination = 198.19.0.1\nsource = "
        "2001:db8::/48\n");
    static struct classifier tested;
    classifier_init(&tested, port_matches(&config->ports[0]));
    assert_int_equal(class_of(&tested, "8100 0007 0806"), 0);
    assert_int_equal(class_of(&tested, "8847 0012d140" IPV4("00", "0000", "11") PORTS_5060), 1);
    assert_int_equal(class_of(&tested, "86dd" IPV6("00", "06") "1b61 0001"), 1);
    assert_int_equal(class_of(&tested, "0800" IPV4("00", "0000", "06") PORTS_5060), 2);
    assert_int_equal(class_of(&tested, "0800" IPV4("00", "0001", "11") PORTS_5060), 2);
    assert_int_equal(class_of(&tested, "88b5"), 3);
    assert_int_equal(class_of(&tested, "86dd" IPV6("00", "06") "1b62 0001"), 4);
}

static void check_burst(const struct classifier *tested, const struct test_frame burst[],
                        uint32_t count)
{
    uint8_t *frames[ENGINE_BURST] = {0}, marks[ENGINE_BURST], without_ids[ENGINE_BURST];
    uint32_t sizes[ENGINE_BURST] = {0};
    struct packet_id ids[ENGINE_BURST];
    for (uint32_t i = 0; i < count; i++) {
        frames[i] = exact_copy(&burst[i]);
        sizes[i] = burst[i].length;
    }
    classify_packets(tested, (const uint8_t *const *)frames, sizes, NULL, count, marks, ids);
    classify_burst(tested, (const uint8_t *const *)frames, sizes, NULL, count, without_ids);
    for (uint32_t i = 0; i < count; i++) {
        const struct headers headers = headers_parse(frames[i], sizes[i]);
        uint32_t classes =
            headers_are_control(&headers, frames[i] + sizes[i]) ? tested->control : 0;
        struct packet_id id = {flow_hash(frames[i], &headers, tested->salt), 0, headers.ecn};
        if (tested->endpoints)
            endpoints_match(tested->endpoints, &headers, 1, &classes);
        if (tested->subscribers)
            subscriber_lookup_burst(tested->subscribers, &headers, 1, &id);
        assert_int_equal(marks[i], frame_lane(&tested->table, &headers.link, classes));
        assert_int_equal(without_ids[i], marks[i]);
        assert_true(ids[i].flow == id.flow && ids[i].ecn == id.ecn &&
                    ids[i].subscriber == id.subscriber);
        free(frames[i]);
    }
}

TEST(bursts_with_ids_and_tables_agree_with_the_plain_parser)
{
    static const char people[] =
        "name,addresses,vlans\na,198.19.0.2 2001:db8:7::3,\nb,,100\nc,,100.7\n";
    char *deep AUTO_FREE = must_format(
        "subscribers = %s\n[class control]\ncontrol = on\n[class sip]\nports = udp/5060\n"
        "destination = 198.19.0.4/30, 2001:db8:7::/127\n",
        scratch_file(people, strlen(people)));
    uint64_t seed = 1;
    for (uint32_t is_deep = 0; is_deep < 2; is_deep++) {
        struct config *config AUTO_CONFIG =
            config_of("[port wan]\nbuffer = 8\n%s[class a]\ndscp = EF\nexp = 1\n"
                      "[class b]\ndefault = on\n[class c]\nexcess-dscp = CS1\nvlan = 100\n",
                      is_deep ? deep : "");
        static struct classifier tested;
        classifier_init(&tested, port_matches(&config->ports[0]));
        for (uint32_t round = 0; round < 5000; round++) {
            /* One odd frame sends its whole group the slow way, so a burst has only two kinds. */
            const struct test_frame kinds[] = {random_stack(&seed), random_stack(&seed)};
            struct test_frame burst[17];
            for (uint32_t i = 0; i < COUNT_OF(burst); i++)
                burst[i] = kinds[draw_below(&seed, 2)];
            check_burst(&tested, burst, COUNT_OF(burst));
        }
    }
}

TEST(a_port_is_control_in_a_burst_just_if_it_is_alone)
{
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nbuffer = 8\n[class control]\ncontrol = on\n[class rest]\n");
    static struct classifier tested;
    classifier_init(&tested, port_matches(&config->ports[0]));
    struct test_frame burst[8];
    for (uint32_t i = 0; i < COUNT_OF(burst); i++)
        burst[i] = frame_of("0800" IPV4("00", "0000", "%s") PORTS_5060, i / 2 % 2 ? "06" : "11");
    for (uint32_t port = 0; port <= UINT16_MAX; port += 2) {
        for (uint32_t i = 0; i < COUNT_OF(burst); i++)
            frame_write16(burst[i].bytes + ETHERNET_HEADER + IPV4_HEADER + i % 2 * 2, port + i / 4);
        check_burst(&tested, burst, COUNT_OF(burst));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dscp_is_read_in_ipv4_and_ipv6_behind_any_tags),
        cmocka_unit_test(only_the_outer_tag_and_the_top_label_count),
        cmocka_unit_test(the_first_class_wins_and_only_its_own_excess_dscp_colours),
        cmocka_unit_test(a_frame_cut_anywhere_is_classified_by_what_is_left),
        cmocka_unit_test(bursts_agree_with_the_plain_parser),
        cmocka_unit_test(the_first_class_wins_by_address_port_or_purpose),
        cmocka_unit_test(bursts_with_ids_and_tables_agree_with_the_plain_parser),
        cmocka_unit_test(a_port_is_control_in_a_burst_just_if_it_is_alone),
    };
    return cmocka_run_group_tests(tests, build_classifier, NULL);
}
