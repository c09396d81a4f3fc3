/* The XDP program's judgement, built for the host, and the ledger of its counters. */
#include "dataplane/config/derived.h"
#include "tests/unit/support.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "control/output/render.h"
#include "dataplane/packet/classifier.h"
#include "dataplane/xdp/ledger.h"
#include "dataplane/xdp/rules.h"
#include "tests/unit/packets.h"
#include "tools/weirgen/frame_shape.h"

#define PORTS                                      \
    "[port in]\ndevice = xdp:a\nforward = out\n%s" \
    "[port out]\ndevice = xdp:b\nrate = 1 kpps\nbuffer = 64\n%s"

enum { LENGTH = 128 };

/* Test frames are sent to this address. */
static const uint8_t own_mac[6] = {2, 0, 0, 0, 0, 2};
static struct xdp_rules rules;

static struct config *build_rules(const char *in, const char *classes)
{
    struct config *config = config_of(PORTS, in, classes);
    xdp_rules_build(&rules, &config->ports[0], own_mac, &config->ports[1]);
    return config;
}

/* Also cuts the frame at every length, in a block of that size, for the sanitizer to watch. */
static bool goes_to_host(const uint8_t frame[LENGTH])
{
    for (size_t length = 1; length < LENGTH; length++) {
        uint8_t *cut AUTO_FREE = memcpy(must_allocate(length, 1), frame, length);
        if (host_wants(&rules.host, cut, cut + length))
            assert_true(host_wants(&rules.host, frame, frame + LENGTH));
    }
    return host_wants(&rules.host, frame, frame + LENGTH);
}

static uint8_t *packet_to(const char *address, uint8_t protocol, uint16_t port, bool tagged)
{
    static uint8_t frame[LENGTH];
    struct frame_shape shape = {.tagged = tagged,
                                .flow = {.is_ipv6 = strchr(address, ':'),
                                         .protocol = protocol,
                                         .source_port = 1,
                                         .destination_port = port}};
    inet_pton(shape.flow.is_ipv6 ? AF_INET6 : AF_INET, address, shape.flow.destination);
    shape_write(&shape, frame, LENGTH);
    return frame;
}

static uint8_t *frame_of_type(uint16_t type)
{
    uint8_t *frame = packet_to("0.0.0.0", 0, 0, false);
    frame[12] = type >> 8;
    frame[13] = type & 0xff;
    return frame;
}

static uint8_t *arp_for(const char *address)
{
    uint8_t *frame = frame_of_type(TYPE_ARP);
    inet_pton(AF_INET, address, frame + 14 + 24);
    return frame;
}

static uint8_t *icmpv6(uint8_t type, const char *target)
{
    uint8_t *frame = packet_to("ff02::1", PROTOCOL_ICMPV6, 0, false);
    frame[54] = type;
    inet_pton(AF_INET6, target, frame + 54 + 8);
    return frame;
}

TEST(an_address_brings_its_own_arp_and_solicitations)
{
    config_free(build_rules("host = 192.0.2.1, 2001:db8::1\n", "[class a]\n"));
    assert_true(goes_to_host(packet_to("192.0.2.1", PROTOCOL_UDP, 9, false)));
    assert_true(goes_to_host(packet_to("192.0.2.1", PROTOCOL_TCP, 9, true)));
    assert_true(goes_to_host(packet_to("2001:db8::1", PROTOCOL_TCP, 9, false)));
    assert_true(goes_to_host(arp_for("192.0.2.1")));
    assert_true(goes_to_host(icmpv6(135, "2001:db8::1")));
    assert_false(goes_to_host(packet_to("192.0.2.2", PROTOCOL_UDP, 9, false)));
    assert_false(goes_to_host(packet_to("2001:db8::2", PROTOCOL_TCP, 9, false)));
    assert_false(goes_to_host(arp_for("192.0.2.2")));
    assert_false(goes_to_host(icmpv6(135, "2001:db8::2")));
    assert_false(goes_to_host(frame_of_type(TYPE_LLDP)));
}

TEST(protocols_go_to_the_host_by_name)
{
    config_free(build_rules("host = arp, lldp, nd\n", "[class a]\n"));
    assert_true(goes_to_host(arp_for("192.0.2.2")));
    assert_true(goes_to_host(frame_of_type(TYPE_LLDP)));
    assert_true(goes_to_host(icmpv6(134, "::")));
    assert_false(goes_to_host(icmpv6(128, "::")));
    assert_false(goes_to_host(packet_to("0.0.0.0", 0, 0, false)));
}

TEST(a_service_is_the_hosts_only_when_sent_to_it)
{
    config_free(build_rules("host = tcp/22, udp/123\n", "[class a]\n"));
    assert_true(goes_to_host(packet_to("192.0.2.9", PROTOCOL_TCP, 22, false)));
    assert_true(goes_to_host(packet_to("2001:db8::9", PROTOCOL_UDP, 123, true)));
    assert_false(goes_to_host(packet_to("192.0.2.9", PROTOCOL_UDP, 22, false)));

    uint8_t *frame = packet_to("192.0.2.9", PROTOCOL_TCP, 22, false);
    frame[5] = 3;
    assert_false(goes_to_host(frame));
    frame[0] |= 1;
    assert_true(goes_to_host(frame));
    frame[14 + 7] = 1; /* a later fragment, which has no ports */
    assert_false(goes_to_host(frame));
}

TEST(only_marked_excess_over_a_threshold_may_be_dropped)
{
    static const char classes[] =
        "[class plain]\ndscp = 1\nthreshold = 5\n[class open]\ndscp = 2\n"
        "[class two]\ndscp = 3\nthreshold = 6\ncir = 1 Mbit/s\ncbs = 3000\n"
        "[class single]\ndscp = 4\nthreshold = 7\ncir = 1 Mbit/s\ncbs = 3000\nebs = 3000\n"
        "[class peak]\nthreshold = 8\ncir = 1 Mbit/s\ncbs = 3000\npir = 2 Mbit/s\npbs = 3000\n";
    config_free(build_rules("kernel-drop = on\n", classes));
    for (uint32_t lane = 0; lane < MAX_LANES; lane++) {
        const uint32_t wanted = lane == lane_of(0, EXCESS)   ? 5
                                : lane == lane_of(2, EXCESS) ? 6
                                                             : XDP_NEVER_DROP;
        assert_int_equal(rules.drop_above[lane], wanted);
    }
    config_free(build_rules("", classes));
    assert_int_equal(rules.drop_above[lane_of(0, EXCESS)], XDP_NEVER_DROP);
}

TEST(unread_excess_counts_once_it_fills_half_the_ring)
{
    config_free(build_rules("rx-ring = 256\n", "[class a]\n"));
    assert_false(xdp_is_over(&rules, 10, 10, 127));
    assert_true(xdp_is_over(&rules, 10, 11, 0));
    assert_true(xdp_is_over(&rules, 10, 0, 128));
    assert_false(xdp_is_over(&rules, 200, 72, 128));
    assert_true(xdp_is_over(&rules, 200, 73, 128));
}

static uint32_t random_frame(uint64_t *seed, uint8_t frame[LENGTH])
{
    static const uint16_t types[] = {TYPE_VLAN, TYPE_VLAN, TYPE_SERVICE_VLAN, TYPE_OLD_QINQ,
                                     TYPE_IPV4, TYPE_IPV6, TYPE_MPLS};
    for (uint32_t i = 0; i < LENGTH; i++)
        frame[i] = (uint8_t)draw(seed);
    for (uint32_t at = 12; at < 60; at += 4) {
        const uint16_t type = htons(types[draw_below(seed, COUNT_OF(types))]);
        memcpy(frame + at, &type, sizeof type);
    }
    return draw_below(seed, 70);
}

TEST(the_kernel_agrees_with_the_classifier_whatever_the_filters_say)
{
    struct config *config AUTO_CONFIG = build_rules(
        "", "[class a]\ndscp = 1, 2, 3, 4, 5\nexcess-dscp = 6, 7, 8\n[class b]\nmatch = udp\n"
            "pcp = 1, 2\n[class c]\nexp = 1, 2\n[class d]\n");
    struct classifier classifier;
    classifier_init(&classifier, port_matches(&config->ports[1]));
    uint64_t seed = 1;
    uint32_t decided = 0;
    for (uint32_t i = 0; i < 50000; i++) {
        uint8_t bytes[LENGTH], mark;
        const uint8_t *frame = bytes;
        const uint32_t length = random_frame(&seed, bytes);
        const uint16_t matched = draw_below(&seed, 2) << 1;
        const uint32_t slot = xdp_slot(&rules, frame, frame + length);
        classify_burst(&classifier, &frame, &length, &matched, 1, &mark);
        if (slot != SLOT_UNDECIDED) {
            assert_int_equal(slot, mark);
            decided++;
        }
    }
    assert_in_range(decided, 3000, 30000);
}

/* Returns the share of frames that the kernel decides. */
static double check_agreement(const char *classes)
{
    enum { FRAMES = 20000 };
    struct config *config AUTO_CONFIG = build_rules("", classes);
    struct classifier classifier;
    classifier_init(&classifier, port_matches(&config->ports[1]));
    uint64_t seed = 1;
    uint32_t decided = 0;
    for (uint32_t i = 0; i < FRAMES; i++) {
        const struct test_frame frame = random_stack(&seed);
        uint8_t *bytes AUTO_FREE = exact_copy(&frame), mark;
        const uint16_t matched = (uint16_t)(draw(&seed) & classifier.filtered);
        const uint32_t slot = xdp_slot(&rules, bytes, bytes + frame.length);
        classify_burst(&classifier, &(const uint8_t *){bytes}, &frame.length, &matched, 1, &mark);
        if (slot != SLOT_UNDECIDED)
            assert_int_equal(slot, mark);
        decided += slot != SLOT_UNDECIDED;
    }
    return (double)decided / FRAMES;
}

TEST(the_kernel_reads_control_and_short_lists_and_leaves_the_rest)
{
    assert_true(
        check_agreement("[class a]\ncontrol = on\n[class b]\nports = udp/5060, sctp/9-16384\n"
                        "[class c]\ndefault = on\n[class d]\ndestination = 198.19.0.4/30, "
                        "2001:db8:7::2/127\nexcess-dscp = CS1\n"
                        "[class e]\nsource = ::/0\n") > 0.8);
    assert_true(check_agreement(
                    "[class a]\ndefault = on\nexcess-dscp = CS1\n[class b]\nmatch = udp\n") < 0.5);

    /* The one that matters is the 33rd. */
    static const char *const lists[][3] = {{"destination =", " 10.0.0.", "198.19.0.0/30"},
                                           {"ports =", " tcp/", "udp/5060"}};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        char classes[1024], *at = classes;
        at += sprintf(at, "[class a]\ndscp = EF\n[class b]\n%s", lists[i][0]);
        for (uint32_t n = 0; n < XDP_MAX_PREFIXES; n++)
            at += sprintf(at, "%s%u", lists[i][1], n);
        sprintf(at, " %s\n[class c]\n", lists[i][2]);
        assert_true(check_agreement(classes) > 0.1);
    }
}

TEST(nothing_is_dropped_early_for_subscribers)
{
    static const char people[] = "name,addresses\na,192.0.2.1\n";
    for (uint32_t mode = 0; subscriber_mode_names[mode]; mode++) {
        char *keys AUTO_FREE =
            must_format("subscribers = %s\nsubscriber-mode = %s\n[class a]\nthreshold = 1\n",
                        scratch_file(people, strlen(people)), subscriber_mode_names[mode]);
        config_free(build_rules("kernel-drop = on\n", keys));
        assert_int_equal(rules.drop_above[lane_of(0, EXCESS)], XDP_NEVER_DROP);
    }
}

static json_int_t ledger_figure(const struct ledger *ledger, const struct config *config,
                                size_t class, const char *path)
{
    json_t *counts = ledger_json(ledger, &config->ports[1]);
    const json_t *figure = json_at(json_array_get(json_object_get(counts, "classes"), class), path);
    assert_non_null(figure);
    const json_int_t value = json_integer_value(figure);
    json_decref(counts);
    return value;
}

TEST(counts_follow_their_classes_through_changes)
{
    struct config *first AUTO_CONFIG = config_of(PORTS, "", "[class a]\ndscp = 1\n[class b]\n");
    struct config *second AUTO_CONFIG = config_of(PORTS, "", "[class b]\ndscp = 1\n[class c]\n");
    struct xdp_counters banks[XDP_BANKS] = {0};
    uint64_t received[XDP_BANKS][SLOTS] = {0};
    struct ledger ledger;
    ledger_init(&ledger);

    banks[0].slots[lane_of(0, EXCESS)] = (struct slot_counters){10, 4, 400};
    banks[0].slots[lane_of(1, COMMITTED)].arrived = 20;
    received[0][lane_of(0, EXCESS)] = 5;
    ledger_post(&ledger, 0, &banks[0], received[0]);
    ledger_assign_loss(&ledger, 21);
    assert_int_equal(ledger_figure(&ledger, first, 0, "excess.ring_lost"), 1);

    ledger_change(&ledger, 1, &first->ports[1], &second->ports[1]);
    banks[0].slots[lane_of(1, COMMITTED)].arrived++; /* judged just before the change */
    banks[1].slots[lane_of(0, COMMITTED)].arrived = 100;
    for (uint32_t bank = 0; bank < XDP_BANKS; bank++)
        ledger_post(&ledger, bank, &banks[bank], received[bank]);
    assert_int_equal(ledger_figure(&ledger, second, 0, "committed.arrived"), 121);
    assert_int_equal(ledger_figure(&ledger, second, 1, "excess.kernel_dropped"), 4);
    assert_int_equal(ledger_figure(&ledger, second, 1, "excess.ring_lost"), 1);

    ledger_change(&ledger, 0, &second->ports[1], &second->ports[1]);
    banks[0].slots[lane_of(0, COMMITTED)].arrived = 1000;
    ledger_post(&ledger, 0, &banks[0], received[0]);
    assert_int_equal(ledger_figure(&ledger, second, 0, "committed.arrived"), 1121);
    assert_int_equal(ledger_figure(&ledger, second, 1, "committed.arrived"), 0);
}

TEST(ring_loss_never_falls_or_overstates_and_is_exact_when_the_ring_is_empty)
{
    enum { RING = 8, CLASSES = 2 };
    struct config *config AUTO_CONFIG = config_of(PORTS, "", "[class a]\ndscp = 1\n[class b]\n");
    struct xdp_counters counters = {0};
    uint64_t received[SLOTS] = {0}, lost[CLASSES] = {0}, seed = 1, head = 0, tail = 0;
    json_int_t shown[CLASSES] = {0};
    uint32_t ring[RING], emptied = 0;
    struct ledger ledger;
    ledger_init(&ledger);
    for (uint32_t step = 0; step < 2000; step++) {
        const uint32_t arriving = draw_below(&seed, 2 * CLASSES);
        if (arriving < CLASSES) {
            counters.slots[lane_of(arriving, COMMITTED)].arrived++;
            if (tail - head < RING)
                ring[tail++ % RING] = lane_of(arriving, COMMITTED);
            else
                lost[arriving]++;
        } else if (head < tail) {
            received[ring[head++ % RING]]++;
        }
        ledger_post(&ledger, 0, &counters, received);
        ledger_assign_loss(&ledger, lost[0] + lost[1]);
        for (uint32_t c = 0; c < CLASSES; c++) {
            const json_int_t before = shown[c];
            shown[c] = ledger_figure(&ledger, config, c, "committed.ring_lost");
            assert_in_range(shown[c], head == tail ? (json_int_t)lost[c] : before, lost[c]);
        }
        emptied += head == tail && lost[0] && lost[1];
    }
    assert_in_range(emptied, 20, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_address_brings_its_own_arp_and_solicitations),
        cmocka_unit_test(protocols_go_to_the_host_by_name),
        cmocka_unit_test(a_service_is_the_hosts_only_when_sent_to_it),
        cmocka_unit_test(only_marked_excess_over_a_threshold_may_be_dropped),
        cmocka_unit_test(unread_excess_counts_once_it_fills_half_the_ring),
        cmocka_unit_test(the_kernel_agrees_with_the_classifier_whatever_the_filters_say),
        cmocka_unit_test(the_kernel_reads_control_and_short_lists_and_leaves_the_rest),
        cmocka_unit_test(nothing_is_dropped_early_for_subscribers),
        cmocka_unit_test(counts_follow_their_classes_through_changes),
        cmocka_unit_test(ring_loss_never_falls_or_overstates_and_is_exact_when_the_ring_is_empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
