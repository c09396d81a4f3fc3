/* Live filters must answer as libpcap's interpreter does, since replay uses that. */
#include "dataplane/daemon/filter_setup.h"
#include "tests/dpdk/support.h"

#include "tests/unit/support.h"

enum { FRAME_ROOM = 128, FRAMES = 20000 };

static uint32_t pick(uint64_t *seed, const uint32_t choices[static 4])
{
    return choices[draw_below(seed, 4)];
}

static uint8_t *put16(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
    return at + 2;
}

/* Plausible headers among random bytes, often cut short. */
static struct rte_mbuf *random_packet(uint64_t *seed)
{
    uint8_t frame[FRAME_ROOM];
    const uint32_t noise = draw_below(seed, 2) ? 256 : 4;
    for (size_t i = 0; i < sizeof(frame); i++)
        frame[i] = (uint8_t)draw_below(seed, noise);
    uint8_t *at = frame + 12;
    if (draw_below(seed, 4) == 0)
        at = put16(put16(at, 0x8100), 100 + draw_below(seed, 2));
    const uint32_t type = pick(seed, (uint32_t[]){0x0800, 0x0800, 0x86dd, 0x0806});
    const uint8_t protocol = (uint8_t)pick(seed, (uint32_t[]){6, 6, 17, 1});
    uint8_t *network = put16(at, type), *transport = network + 40;
    if (type == 0x0800) {
        network[0] = (uint8_t)(0x40 | pick(seed, (uint32_t[]){5, 5, 6, 15}));
        put16(network + 6, pick(seed, (uint32_t[]){0, 0, 0x4000, 185}));
        network[9] = protocol;
        put16(network + 12, pick(seed, (uint32_t[]){0xc612, 0xc612, 0xc613, 0x0a00}));
        transport = network + 4 * (network[0] & 15);
    } else {
        network[6] = protocol;
    }
    put16(transport + 2, pick(seed, (uint32_t[]){80, 53, 5060, 50000}));
    return mbuf_of(frame, draw_below(seed, 3) ? FRAME_ROOM : draw_below(seed, FRAME_ROOM));
}

/* Returns how many frames it accepted. */
static uint32_t check_filter(const char *expression, bool native, uint32_t frames)
{
    struct live_filter filter;
    struct error error;
    if (!live_filter_init(&filter, expression, &error))
        fail_msg("%s", error.text);
    if (native && !filter.native)
        fail_msg("\"%s\" was not compiled to native code", expression);
    uint64_t seed = 1;
    uint32_t accepted = 0;
    for (uint32_t i = 0; i < frames; i++) {
        struct rte_mbuf *mbuf = random_packet(&seed);
        const bool answer = live_filter_accepts(&filter, mbuf);
        if (answer != live_filter_interpret(&filter, mbuf))
            fail_msg("\"%s\" differs from libpcap on frame %u", expression, i);
        accepted += answer;
        rte_pktmbuf_free(mbuf);
    }
    live_filter_free(&filter);
    return accepted;
}

TEST(usual_filters_run_natively)
{
    static const char *const filters[] = {
        "udp port 5060",
        "tcp dst portrange 50-100",
        "not tcp port 80",
        "arp or icmp",
        "ip6 and udp port 53",
        "vlan 100 and tcp port 80",
        "src net 198.18.0.0/16",
        "ip[12:4] > 0xc6120003",
        "ether multicast",
        "greater 100",
        "not ether[127] = 1",
        "ip[2:2] / ip[8] > 100",
        "ip[2:2] % 7 = ip[8] % 7",
        /* Bit tests with small constants, and indexed bytes and words: DPDK gets these wrong. */
        "ip[1] & 2 != 0",
        "tcp[tcpflags] & tcp-syn != 0",
        "tcp[4:4] & 0x80000001 != 0 and udp or tcp[13] & 1 != 0",
        "icmp[0] = 3",
        "udp[8:4] > 0x02000000",
    };
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        assert_in_range(check_filter(filters[i], true, FRAMES), 1, FRAMES - 1);
}

TEST(offsets_and_shifts_from_the_packet_are_safe)
{
    static const char *const filters[] = {
        "tcp[((tcp[12] & 0xf0) >> 2):4] > 0x01000000",
        "ether[ether[0] - 3:4] != 5",
        "ether[ether[0:4]] < 200",
        "ether[0] << ether[1] = 0",
        "ether[0:4] >> ether[5] = 0",
        "ether[0] = 1 or ether[4294967295:2] != 1",
        "ether[0] = 1 or ether[2147483648] != 1",
        "ip protochain 17",
    };
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        assert_in_range(check_filter(filters[i], false, FRAMES), 1, FRAMES - 1);
}

static char *random_test(uint64_t *seed)
{
    static const char *const layers[] = {"ether", "ip", "ip6", "tcp", "udp"};
    static const char *const operators[] = {"&", "&", "|", "^", "+", "-", "*", "/", "%"};
    static const char *const relations[] = {"=", "!=", "<", ">=", ">"};
    const uint32_t operand = 1 + (uint32_t)(draw(seed) >> (33 + draw_below(seed, 31))) * 2;
    const uint32_t limit = draw_below(seed, 2) ? 0 : (uint32_t)draw(seed) >> draw_below(seed, 32);
    const uint32_t offset = draw_below(seed, 100), width = 1U << draw_below(seed, 3);
    const char *layer = layers[draw_below(seed, COUNT_OF(layers))];
    const char *operator= operators[draw_below(seed, COUNT_OF(operators))];
    return must_format("%s[%u:%u] %s %u %s %u", layer, offset, width, operator, operand,
                       relations[draw_below(seed, COUNT_OF(relations))], limit);
}

TEST(random_filters_agree)
{
    uint64_t seed = 2;
    for (uint32_t i = 0; i < 500; i++) {
        char *first AUTO_FREE = random_test(&seed), *second AUTO_FREE = random_test(&seed);
        char *filter AUTO_FREE =
            must_format("arp or (%s) %s (%s)", first, i % 2 ? "or" : "or not", second);
        check_filter(filter, true, 500);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(usual_filters_run_natively, check_pool),
        cmocka_unit_test_teardown(offsets_and_shifts_from_the_packet_are_safe, check_pool),
        cmocka_unit_test_teardown(random_filters_agree, check_pool),
    };
    return cmocka_run_group_tests(tests, start_dpdk, NULL);
}
