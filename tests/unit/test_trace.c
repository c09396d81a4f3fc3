#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "control/run/replay.h"

#include "tests/unit/support.h"

static struct config *config;

static int read_config(void **state __attribute__((unused)))
{
    config = config_of(
        "[port wan]\nrate = 1 kpps\nbuffer = 2\npushout = oldest\n[class gold]\ndscp = EF\n"
        "[class \"best effort\"]\nmatch = ip6\n[class rest]\n[traffic]\npacket-size = 99");
    return 0;
}

static int free_config(void **state __attribute__((unused)))
{
    config_free(config);
    return 0;
}

/* "ns:length:lane " for each packet, and then the error, if any. */
static const char *packets_at(const char *path)
{
    static char text[2048];
    struct error error = {""};
    struct trace *trace = trace_open(path, &config->ports[0], &error);
    struct trace_packet packet;
    enum trace_result result = TRACE_ERROR;
    int length = 0;
    while (trace && (result = trace_read(trace, &packet, &error)) == TRACE_PACKET && length < 900)
        length +=
            sprintf(text + length, "%" PRIu64 ":%u:%u ", packet.time, packet.length, packet.mark);
    sprintf(text + length, "%s", result == TRACE_ERROR ? error.text : "");
    trace_close(trace);
    return text;
}

static const char *packets_in(const char *text)
{
    return packets_at(scratch_file(text, strlen(text)));
}

TEST(text_reads_the_same_however_it_is_saved)
{
    static const char *const forms[] = {
        "1.5 60 gold excess\n1.500137 1514 \"best effort\"\n2",
        "# note\n\n  1.5\t\t60\tgold\texcess\t# x\n\t1.500137 1514\tbest effort\n2.000000000\n",
        "\xef\xbb\xbfTime,Length,Class,Colour\r\n1.5,60,Gold,EXCESS\r\n,,,\r\n1.500137, 1514, best "
        "effort,\r\n2,,,",
        "sep=;\nExport, Monday\n\nZeit;L\xe4nge;Klasse\n1,5;60;gold;excess\n1,500137;1514,0;best "
        "effort\n2;;;",
        "\"1,5\",\"60\",\"gold\",\"excess\"\n\"1,500137\",\"1,514\",\"best effort\"\n\"2,0E+00\"",
        "No.,class,time (ms),Info,bytes,color\n1,gold,1500,\"a,\"\"b\",60,yellow\n2,best "
        "effort,1500.137,,1514\n3,,2000\n4,,,note",
        "1766000000.999999999 60 gold excess\n1766000001.000136999 1514 \"best "
        "effort\"\n1766000001.499999999",
        "Edge link, time in seconds\n1.5 60 gold excess\n1.500137 1514 \"best effort\"\n2",
        "Monday, time of arrival\n1.5,60,gold,excess\n1.500137,1514,best effort\n2",
        "Traffic of gold and others\n2026-03-02 12:00\n1.5 60 gold excess\n"
        "1.500137 1514 \"best effort\"\n2",
        "-0.5|60|gold|excess\n-0.499863|1514|best effort\n0",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        assert_string_equal(packets_in(forms[i]), "0:60:1 137000:1514:2 500000000:99:4 ");
}

TEST(a_header_keeps_its_unit_above_a_row_with_only_a_time)
{
    assert_string_equal(packets_in("time_ms;Größe\n0\n0,05;100"), "0:99:4 50000:100:4 ");
}

TEST(no_row_is_skipped_silently)
{
    static const char *const cases[][2] = {
        {"0 60\n0.1O 60", ":2: '0.1O' is not a time"},
        {"0.1O 60\n1 60", ":1: '0.1O' is not a time"},
        {"x 60 gold\n1 60", ":1: 'x' is not a time"},
        {"0 60\nTotal 60", ":2: 'Total' is not a time"},
        {"0,60\n#VALUE!,60", ":2: '#VALUE!' is not a time"},
        {"0;#N/A;gold", ":1: length: '#N/A' is not a number"},
        {"0 60 glod", ":1: port wan has no class 'glod'; did you mean 'gold'?"},
        {"0 60 gold red", ":1: unknown colour 'red'"},
        {"0 -60", ":1: length: '-60' is negative"},
        {"0 60 gold excess 7 0 flat 9", ":1: the row has 8 fields"},
        {"0,000168\n0,002836", ":1: '0,000168' looks like a time with a decimal comma"},
        {"time\n0,168", ":2: the row has 2 fields"},
        {"0,5 60 gold", "decimal comma"},
        {"[port wan]\nrate = 1 pps", ":1: '[port' is not a time"},
        {"", "is empty"},
        {"PK\3\4 zipped", "save it as CSV"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(packets_in(cases[i][0]), cases[i][1]);
}

TEST(a_timestamp_that_steps_back_counts_as_the_one_before)
{
    assert_string_equal(packets_in("1\n3\n2\n2.5\n4"),
                        "0:99:4 2000000000:99:4 2000000000:99:4 2000000000:99:4 3000000000:99:4 ");
}

TEST(gzip_is_told_by_content_and_damage_is_reported)
{
    const char *path = scratch_file("", 0);
    gzFile file = gzopen(path, "wb");
    gzputs(file, "0 60 gold\n1 70\n");
    gzclose(file);
    assert_string_equal(packets_at(path), "0:60:0 1000000000:70:4 ");
    assert_contains(packets_in("\x1f\x8b\x08\xff not really gzip"), "damaged");
}

struct bytes {
    uint8_t data[1024];
    size_t size;
    bool big_endian;
};

static void put(struct bytes *out, uint64_t value, uint32_t size)
{
    for (uint32_t i = 0; i < size; i++)
        out->data[out->size++] = (uint8_t)(value >> 8 * (out->big_endian ? size - 1 - i : i));
}

static void put_words(struct bytes *out, const uint32_t words[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        put(out, words[i], 4);
}

#define PUT_WORDS(out, ...) \
    put_words(out, (const uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__}) / 4)

/* Each carries an IP packet of 86 bytes, of which a part was captured. */
static const struct framed {
    uint32_t link_type, header;
    uint8_t bytes[24];
    uint32_t lane;
} framed[] = {
    {1, 14, {[12] = 0x08, 0x00, 0x45, 46 << 2}, 0},
    {113, 16, {[14] = 0x08, 0x00, 0x45, 46 << 2}, 0},
    {276, 20, {0x08, 0x00, [20] = 0x45, 46 << 2}, 0},
    {101, 0, {0x60, 0x00}, 2},
    {0, 4, {2, 0, 0, 0, 0x45, 46 << 2}, 0},
    {105, 14, {[12] = 0x08, 0x00, 0x45, 46 << 2}, 4},
};

static void put_frame(struct bytes *out, const struct framed *frame)
{
    PUT_WORDS(out, sizeof frame->bytes, frame->header + 86);
    memcpy(out->data + out->size, frame->bytes, sizeof frame->bytes);
    out->size += sizeof frame->bytes;
}

static struct bytes pcap_of(const struct framed *frame, bool big_endian, bool nanoseconds)
{
    struct bytes out = {.big_endian = big_endian};
    PUT_WORDS(&out, nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4, 0, 0, 0, 65535, frame->link_type);
    for (uint32_t i = 0; i < 2; i++) {
        PUT_WORDS(&out, 1766000000 + i, i * (nanoseconds ? 7000 : 7));
        put_frame(&out, frame);
    }
    return out;
}

TEST(pcap_of_any_order_and_link_reads_as_ethernet)
{
    for (size_t i = 0; i < 4 * COUNT_OF(framed); i++) {
        const struct bytes file = pcap_of(&framed[i / 4], i & 1, i & 2);
        char *expected AUTO_FREE =
            must_format("0:100:%1$u 1000007000:100:%1$u ", framed[i / 4].lane);
        assert_string_equal(packets_at(scratch_file(file.data, file.size)), expected);
    }
}

TEST(a_capture_cut_short_keeps_its_whole_packets_and_a_damaged_one_is_refused)
{
    struct bytes file = pcap_of(&framed[0], false, false);
    for (size_t size = 24 + 40; size < file.size; size += 7)
        assert_string_equal(packets_at(scratch_file(file.data, size)), "0:100:0 ");
    assert_contains(packets_at(scratch_file(file.data, 20)), "ends inside its header");
    file.data[24 + 40 + 11] = 0x7f;
    assert_contains(packets_at(scratch_file(file.data, file.size)), "packet 2: it claims more");
}

TEST(pcapng_may_mix_link_types_resolutions_and_byte_orders)
{
    struct bytes file = {0};
    for (uint32_t section = 0; section < 2; section++) {
        file.big_endian = section;
        PUT_WORDS(&file, 0x0a0d0d0a, 28, 0x1a2b3c4d, 0, 0, 0, 28, 0xbad, 12, 12);
        for (uint32_t interface = 0; interface < 2; interface++) {
            PUT_WORDS(&file, 1, 28);
            put(&file, framed[2 * section + interface].link_type, 2);
            put(&file, 0, 6);
            put(&file, 9, 2);
            put(&file, 1, 2);
            put(&file, interface ? 0x80 | 10 : 3, 1); /* 1024ths or thousandths of a second */
            put(&file, 0, 3);
            PUT_WORDS(&file, 28);
        }
        for (uint32_t interface = 0; interface < 2; interface++) {
            PUT_WORDS(&file, 6, 56, interface, 0,
                      (2 * section + interface) * (interface ? 1024 : 1000));
            put_frame(&file, &framed[2 * section + interface]);
            PUT_WORDS(&file, 56);
        }
    }
    assert_string_equal(packets_at(scratch_file(file.data, file.size)),
                        "0:100:0 1000000000:100:0 2000000000:100:0 3000000000:100:2 ");
}

TEST(replay_drains_and_writes_what_leaves_at_the_time_it_leaves)
{
    static const char text[] = "5 61 rest\n5 62 rest\n5 63 gold\n5.0005 64 gold\n";
    struct error error;
    struct trace *trace = trace_open(scratch_file(text, strlen(text)), &config->ports[0], &error);
    const char *output = scratch_file("", 0);
    FILE *pcap = fopen(output, "w");
    static struct replay replay;
    assert_true(replay_trace(&config->ports[0], trace, pcap, &replay, &error));
    fclose(pcap);
    trace_close(trace);
    assert_int_equal(replay.stats.classes[2].colours[COMMITTED].dropped[DROP_PUSHED_OUT], 2);
    assert_close(replay.stats.classes[0].wait_ns, 500000, 0);
    assert_string_equal(packets_at(output), "0:63:4 1000000:64:4 ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_reads_the_same_however_it_is_saved),
        cmocka_unit_test(a_header_keeps_its_unit_above_a_row_with_only_a_time),
        cmocka_unit_test(no_row_is_skipped_silently),
        cmocka_unit_test(a_timestamp_that_steps_back_counts_as_the_one_before),
        cmocka_unit_test(gzip_is_told_by_content_and_damage_is_reported),
        cmocka_unit_test(pcap_of_any_order_and_link_reads_as_ethernet),
        cmocka_unit_test(a_capture_cut_short_keeps_its_whole_packets_and_a_damaged_one_is_refused),
        cmocka_unit_test(pcapng_may_mix_link_types_resolutions_and_byte_orders),
        cmocka_unit_test(replay_drains_and_writes_what_leaves_at_the_time_it_leaves),
    };
    return cmocka_run_group_tests(tests, read_config, free_config);
}
