#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "control/run/replay.h"
#include "dataplane/packet/headers.h"

#include "tests/unit/traces.h"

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
    uint8_t data[8192];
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
    struct trace *trace = trace_open(scratch_file(text, strlen(text)), trace_port(), &error);
    const char *output = scratch_file("", 0);
    FILE *pcap = fopen(output, "w");
    static struct replay replay;
    assert_true(replay_trace(trace_port(), trace, pcap, &replay, &error));
    fclose(pcap);
    trace_close(trace);
    assert_int_equal(replay.stats.classes[2].colours[COMMITTED].dropped[DROP_PUSHED_OUT], 2);
    assert_close(replay.stats.classes[0].wait_ns, 500000, 0);
    assert_string_equal(packets_at(output), "0:63:4 1000000:64:4 ");
}

static void put_pcap_header(struct bytes *out, uint32_t link)
{
    PUT_WORDS(out, 0xa1b2c3d4, 0, 0, 0, 65535, link);
}

static void put_packet(struct bytes *out, uint32_t second, const uint8_t *frame, uint32_t captured,
                       uint32_t length)
{
    PUT_WORDS(out, second, 0, captured, length);
    memcpy(out->data + out->size, frame, captured);
    out->size += captured;
}

static const char *packets_of(const struct bytes *file, struct trace_options options)
{
    return packets_with((const char *[]){scratch_file(file->data, file->size), NULL}, options);
}

TEST(a_declared_fcs_comes_off_the_length)
{
    struct bytes pcap = {0}, pcapng = {0};
    put_pcap_header(&pcap, 0x24000001);
    put_packet(&pcap, 0, framed[0].bytes, 24, 104);
    assert_string_equal(packets_of(&pcap, (struct trace_options){0}), "0:100:0 ");

    /* In bits, in bytes, and in a packet's own flags. */
    PUT_WORDS(&pcapng, 0x0a0d0d0a, 28, 0x1a2b3c4d, 0, 0, 0, 28);
    for (uint32_t i = 0; i < 3; i++) {
        PUT_WORDS(&pcapng, 1, 28, 1, 0, 1 << 16 | 13, i == 0 ? 32 : i == 1 ? 4 : 0, 28);
        PUT_WORDS(&pcapng, 6, 64, i, 0, 0);
        put_frame(&pcapng, &framed[0]);
        PUT_WORDS(&pcapng, 4 << 16 | 2, i == 2 ? 4 << 5 | 2 : 1, 64);
    }
    assert_string_equal(packets_of(&pcapng, (struct trace_options){0}), "0:96:0 0:96:0 0:96:0 ");
    assert_string_equal(packets_of(&pcapng, (struct trace_options){.direction = OUTBOUND}),
                        "0:96:0 ");
}

TEST(a_routers_capture_is_narrowed_by_direction_interface_or_filter)
{
    struct bytes file = {0};
    put_pcap_header(&file, 276);
    for (uint8_t i = 0; i < 4; i++) {
        const uint8_t frame[40] = {
            0x08, [7] = 2 + i / 2, [10] = i % 2 * 4, [20] = 0x45, [29] = i ? 17 : 1};
        put_packet(&file, i, frame, sizeof frame, 106 + i);
    }
    assert_string_equal(packets_of(&file, (struct trace_options){0}),
                        "0:100:4 1000000000:101:4 2000000000:102:4 3000000000:103:4 ");
    assert_contains(trace_messages(), "--direction in or --direction out");
    assert_contains(trace_messages(), "such as 2 and 3");
    assert_string_equal(packets_of(&file, (struct trace_options){.direction = INBOUND}),
                        "0:100:4 2000000000:102:4 ");
    assert_string_equal(packets_of(&file, (struct trace_options){OUTBOUND, true, .interface = 3}),
                        "0:103:4 ");
    assert_null(strstr(trace_messages(), "warning"));
    assert_string_equal(packets_of(&file, (struct trace_options){.filter = "icmp"}), "0:100:4 ");
    assert_contains(packets_of(&file, (struct trace_options){.filter = "tcp"}),
                    "none of its 4 packets");
    assert_contains(packets_of(&file, (struct trace_options){.filter = "tcp or"}), "--filter: ");
    assert_contains(packets_of(&file, (struct trace_options){.filter = "outbound"}),
                    "use --direction");
    assert_contains(packets_of(&file, (struct trace_options){.filter = "tcp and inbound"}),
                    "use --direction");
    const struct bytes unmarked = pcap_of(&framed[0], false, false);
    assert_contains(packets_of(&unmarked, (struct trace_options){.direction = INBOUND}),
                    "does not mark");
}

/* IPv4 and TCP with 12 bytes of options, FIN and CWR, and 3000 bytes that count up. */
static struct bytes superframe_of(uint32_t captured, uint8_t protocol, uint32_t stated)
{
    uint8_t frame[3066] = {[12] = 0x08, 0, 0x45, [23] = protocol, [41] = 1, [46] = 0x80, 0x91};
    frame_write16(frame + 16, stated);
    for (uint32_t i = 0; i < 3000; i++)
        frame[66 + i] = (uint8_t)(i / 100);
    struct bytes file = {0};
    put_pcap_header(&file, 1);
    put_packet(&file, 0, frame, captured, sizeof frame);
    return file;
}

TEST(a_superframe_becomes_the_frames_that_the_wire_would_carry)
{
    const struct bytes file = superframe_of(3066, PROTOCOL_TCP, 3052);
    struct error error;
    struct trace *trace AUTO_TRACE =
        trace_open(scratch_file(file.data, file.size), trace_port(), &error);
    struct trace_packet piece;
    for (uint32_t i = 0; i < 3; i++) {
        assert_int_equal(trace_read(trace, &piece, &error), TRACE_PACKET);
        assert_int_equal(piece.length, i < 2 ? 1514 : 170);
        assert_int_equal(piece.captured, piece.length);
        assert_int_equal(frame_read16(piece.frame + 16), piece.length - 14);
        assert_int_equal(frame_read16(piece.frame + 40), 1 + i * 1448);
        assert_int_equal(piece.frame[47], i == 0 ? 0x90 : i == 1 ? 0x10 : 0x11);
        assert_int_equal(piece.frame[66], i * 1448 / 100);
        uint32_t sum = 0;
        for (uint32_t at = 14; at < 34; at += 2)
            sum += frame_read16(piece.frame + at);
        assert_int_equal(sum % 0xffff, 0);
    }
    assert_int_equal(trace_read(trace, &piece, &error), TRACE_END);
}

TEST(the_pieces_of_big_tcp_carry_no_jumbo_header)
{
    const uint8_t frame[83] = {[12] = 0x86, 0xdd,        0x60,    [54] = PROTOCOL_TCP, 0, 0xc2,
                               4,           [74] = 0x50, [82] = 7};
    struct bytes file = {0};
    put_pcap_header(&file, 1);
    put_packet(&file, 0, frame, sizeof frame, 82 + 50 * 1440);
    struct error error;
    struct trace *trace AUTO_TRACE =
        trace_open(scratch_file(file.data, file.size), trace_port(), &error);
    struct trace_packet piece;
    for (uint32_t i = 0; i < 50; i++) {
        assert_int_equal(trace_read(trace, &piece, &error), TRACE_PACKET);
        assert_int_equal(piece.length, 1514);
        assert_int_equal(piece.frame[20], PROTOCOL_TCP);
        assert_int_equal(frame_read16(piece.frame + 60), i * 1440 % 65536);
        assert_int_equal(piece.frame[piece.captured - 1], i ? 0 : 7);
    }
    assert_int_equal(trace_read(trace, &piece, &error), TRACE_END);
}

TEST(only_tcp_above_the_mtu_is_split_and_both_cases_are_told)
{
    const struct trace_options all = {0};
    const struct bytes cut = superframe_of(54, PROTOCOL_TCP, 0),
                       udp = superframe_of(66, PROTOCOL_UDP, 3052),
                       padded = superframe_of(66, PROTOCOL_TCP, 1500);
    assert_string_equal(packets_of(&cut, all), "0:1514:4 0:1514:4 0:170:4 ");
    assert_contains(trace_messages(), "set the port's mtu to keep them whole (1 packet in all)");
    assert_string_equal(packets_of(&udp, all), "0:3066:4 ");
    assert_contains(trace_messages(), "only what is known to be TCP");
    assert_string_equal(packets_of(&padded, all), "0:3066:4 ");
    trace_use_config("[port wan]\nrate = 1 kpps\nbuffer = 2\nmtu = 9000");
    assert_string_equal(packets_of(&cut, all), "0:3066:0 ");
    assert_string_equal(trace_messages(), "");
    trace_use_config(NULL);
}

static const char *packets_in_both(const char *first, const char *second)
{
    return packets_with((const char *[]){scratch_file(first, strlen(first)),
                                         scratch_file(second, strlen(second)), NULL},
                        (struct trace_options){0});
}

TEST(several_files_follow_each_other)
{
    assert_string_equal(packets_in_both("7.5 60\n8.5 61", "len,time\n62,9.5"),
                        "0:60:4 1000000000:61:4 2000000000:62:4 ");
    assert_string_equal(packets_in_both("0 60\n0.5 61", "0 62\n0.25 63"),
                        "0:60:4 500000000:61:4 500000000:62:4 750000000:63:4 ");
    assert_contains(trace_messages(), "start again at 0");
    assert_string_equal(packets_in_both("23:59:59.5 60", "00:00:00.5 61"),
                        "0:60:4 1000000000:61:4 ");
    assert_contains(packets_in_both("20.5\n30.5", "10.5"),
                    "starts 20 s before the file before it ends");

    struct bytes joined = {0};
    for (uint32_t second = 0; second < 2; second++) {
        put_pcap_header(&joined, 1);
        put_packet(&joined, second, framed[0].bytes, 24, 100);
    }
    assert_string_equal(packets_of(&joined, (struct trace_options){0}),
                        "0:100:0 1000000000:100:0 ");
}

TEST(a_kept_trace_can_be_read_again_from_any_point)
{
    static const char text[] = "1 60 gold\n2.5 70 rest excess";
    struct error error;
    struct trace *trace AUTO_TRACE =
        trace_open(scratch_file(text, strlen(text)), trace_port(), &error);
    struct trace_packet packet;
    assert_true(trace_keep(trace, &error));
    for (uint32_t pass = 0; pass < 3; pass++) {
        assert_int_equal(trace_read(trace, &packet, &error), TRACE_PACKET);
        assert_int_equal(packet.length, 60);
        assert_true(trace_rewind(trace, &error));
    }
    assert_int_equal(trace_read(trace, &packet, &error), TRACE_PACKET);
    assert_int_equal(trace_read(trace, &packet, &error), TRACE_PACKET);
    assert_true(packet.time == 1500000000 && packet.length == 70 && packet.mark == 5);
    assert_int_equal(trace_read(trace, &packet, &error), TRACE_END);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_timestamp_that_steps_back_counts_as_the_one_before),
        cmocka_unit_test(gzip_is_told_by_content_and_damage_is_reported),
        cmocka_unit_test(pcap_of_any_order_and_link_reads_as_ethernet),
        cmocka_unit_test(a_capture_cut_short_keeps_its_whole_packets_and_a_damaged_one_is_refused),
        cmocka_unit_test(pcapng_may_mix_link_types_resolutions_and_byte_orders),
        cmocka_unit_test(replay_drains_and_writes_what_leaves_at_the_time_it_leaves),
        cmocka_unit_test(a_declared_fcs_comes_off_the_length),
        cmocka_unit_test(a_routers_capture_is_narrowed_by_direction_interface_or_filter),
        cmocka_unit_test(a_superframe_becomes_the_frames_that_the_wire_would_carry),
        cmocka_unit_test(the_pieces_of_big_tcp_carry_no_jumbo_header),
        cmocka_unit_test(only_tcp_above_the_mtu_is_split_and_both_cases_are_told),
        cmocka_unit_test(several_files_follow_each_other),
        cmocka_unit_test(a_kept_trace_can_be_read_again_from_any_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
