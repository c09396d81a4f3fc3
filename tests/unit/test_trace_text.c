#include <string.h>

#include "control/traffic/trace/layout.h"
#include "tests/unit/traces.h"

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

TEST(a_title_that_mentions_time_does_not_make_times_of_the_lengths)
{
    static const char *const forms[] = {
        "Monday, time in seconds\n0.5,1514\n0.6,60",
        "Size test, first day\n0.5,1514\n0.6,60",
        "Delta test\n0.5 1514\n0.6 60",
        "# gap test\n0.5 1514\n0.6 60",
        "# t, ms\n0.5,1514\n0.6,60",
        "time\nSeconds, Bytes, Class\n0.5, 1514\n0.6, 60, rest",
        "Monday, time of arrival\na, b\n0.5, 1514\n0.6, 60",
        "Real time trace\n0.5 1514 rest\n0.6 60 rest",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        assert_string_equal(packets_in(forms[i]), "0:1514:4 100000000:60:4 ");
    assert_string_equal(packets_in("score,time_ms\n0.5,60\n0.6,61"), "0:99:4 1000000:99:4 ");
}

TEST(a_header_keeps_its_unit_above_a_row_with_only_a_time)
{
    assert_string_equal(packets_in("time_ms;Größe\n0\n0,05;100"), "0:99:4 50000:100:4 ");
}

TEST(a_line_of_hashes_is_a_comment_whatever_lies_behind_its_end)
{
    const char line[] = {'#', '#', '#', '#', '#', '\0', '6', '0', '\0'};
    assert_true(holds_no_row(line));
    assert_false(holds_no_row("#####,60"));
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

static const char TWO_PACKETS[] = "0:60:4 137000:1514:4 ";

TEST(exports_read_like_the_clean_file_without_a_guess)
{
    static const char *const forms[] = {
        /* Headings and units. */
        "ms,bytes\n0,60\n0.137,1514",
        "PacketLength,timeUsecs\n60,0\n1514,137",
        "pktlen;Zeit (µs)\n60;0\n1.514;137",
        "# time_ms length\n0 60\n0.137 1514",
        "# size, time (ms)\n6.0e+01 0\n1514.000 1.37e-01",
        "Time,Length\n(ns),(bytes)\n0,60\n137000,1514",
        "time,length\n0 ms,60 bytes\n137us,1514 bytes",
        "time_ns,length\n0,60\n\"137,000\",\"1,514\"\n",
        "frame.time_delta\tframe.time_relative\tlen\n5\t0\t60\n1\t0.000137\t1514",
        "time\ttcp.len\tframe.cap_len\tframe.len\n0\t6\t54\t60\n0.000137\t\t54\t1514",
        "Time, ms;Length, bytes\n0;60\n0,137;1514",
        "iat,len\nNaN,60\n0.000137,1514",
        "time_since_last,len\n0,60\n0.000137,1514",
        "time,flow_bytes,bytes\n0,60,60\n0.000137,1574,1514",
        "timestamp,frac_ns,len\n5,999900000,60\n6,37000,1514",
        "ts_sec,ts_usec,len\n5,999900,60\n6,37,1514",
        "time_s,time_us,len\n5,5999900,60\n6,6000037,1514",
        /* Clocks and dates. */
        "Time,Length\n23:59:59.9999,60\n00:00:00.000037,1514",
        "Time,Length\n59:59.9999,60\n00:00.000037,1514",
        "2023-12-31 23:59:59.9999 60\n2024-01-01 00:00:00.000037 1514",
        "time,len\n2024-03-31T01:59:59.9999+01:00,60\n2024-03-31T03:00:00.000037+02:00,1514",
        ("frame.time,frame.len\nFeb 29, 2024 23:59:59.999900000 UTC,60\nMar  1, 2024 "
         "00:00:00.000037000 UTC,1514"),
        "Date,Time,Length\n01/02/2024,11:59:59.9999 PM,60\n02/02/2024,12:00:00.000037 AM,1514",
        "Date,Time,Length\n02/01/2024,23:59:59.9999,60\n02/02/2024,00:00:00.000037,1514",
        "Zeit;Länge\n31.01.2024 23:59:59,9999;60\n01.02.2024 00:00:00,000037;1514",
        ",length\n0 days 23:59:59.999900,60\n1 days 00:00:00.000037,1514",
        /* Separators, decided once. */
        "No.,Time,Info,Length\n1,0.0,x,60\n2,0.000137,Dup ACK 1#2; a|b\tc,1514",
        "time,length,Info\n0.0,60,x\n0.000137,1514,[PSH, ACK]",
        "time\ttcp.srcport\tlen\tudp.srcport\n0\t443\t60\t\n0.000137\t\t1514\t53",
        "time tcp.srcport len udp.srcport\n0 443 60 \n0.000137  1514 53",
        "frame.time_epoch _ws.col.Info frame.len\n'0' 'a b' '60'\n'0.000137' 'c' '1514'",
        "time,len,ttl\n0,60 # a, b\n0.000137,1514,64",
        "Arrival times\n0.0 60\n0.000137 1514",
        "Time,12:00:00\n0,0;60\n0,000137;1514",
        "Time and size\n0.0 60 rest\n0.000137 1514",
        "Time of capture\n0.0 60 rest\n0.000137 1514 rest",
        "# seconds since start\n0 60 rest\n0.000137 1514 rest",
        "# time in ms\n0 60 rest\n0.137 1514 rest",
        "Time series of packets\n0.0 60\n0.000137 1514",
        "Packet times\n0.0,60,rest\n0.000137,1514",
        "# arrival times and sizes\n0 60 rest committed\n0.000137 1514",
        "time\t\tlength\n0\t\t60\n0.000137\t1514\ntime\t\tlength",
        "| time | len |\n|---|---|\n| 0 | 60 |\n| 0.000137 | 1514 |",
        "       time  length\n0  0.000000      60\n1  0.000137    1514",
        "#,Time,Length\n1,0,60\n2,0.000137,1514",
        "Arrival Time  Packet Length\n0.000000  60\n0.000137  1514",
        "time in ms length\n0 60\n0.137 1514",
        "Exported,2024-03-02\nPackets,2\n\ntime,length,note\n0,60,\n0.000137,1514,checked",
        ("  1 0.000000 10.0.0.1 → 10.0.0.2 UDP 60 Len=18\n  2 0.000137 10.0.0.1 → 10.0.0.2 UDP "
         "1514 "
         "a, b"),
    };
    trace_use_config("[port wan]\nrate = 1 kpps\nbuffer = 2\n[class a]\n[class b]\n[class rest]");
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        const char *packets = packets_in(forms[i]);
        if (strcmp(packets, TWO_PACKETS) != 0 || strstr(trace_messages(), "warning"))
            fail_msg("%s\ngave %s\n%s", forms[i], packets, trace_messages());
    }
    trace_use_config(NULL);
}

TEST(what_was_understood_is_printed)
{
    packets_in("No.;Time (ms);Length;DSCP;Info\n1;0;60;46;x");
    assert_contains(trace_messages(), ": fields are parted by ';'; time is 'Time (ms)' in "
                                      "milliseconds, length is 'Length', dscp is 'DSCP'\n");
}

TEST(every_guess_is_told_with_what_settles_it)
{
    static const char *const cases[][3] = {
        {"foo,bar\n0,60\n0.000137,1514", TWO_PACKETS, "no heading is understood"},
        {"when,size\n0,60\n0.000137,1514", TWO_PACKETS, "--columns time=COLUMN"},
        {"time,weight\n0,60\n0.000137,1514", TWO_PACKETS, "--columns length=COLUMN"},
        {"time_ticks,len\n0,60\n0.000137,1514", TWO_PACKETS, "words that are not understood"},
        {"time,ip.len,ipv6.plen\n0,46,\n0.000137,,1460", TWO_PACKETS, "14 bytes are added"},
        {"time,caplen\n0,60\n0.000137,1514", TWO_PACKETS, "where a capture cut it"},
        {"1700000000000000 60\n1700000000000137 1514", TWO_PACKETS, "microseconds since 1970"},
        {"time,info,len\n0,\"a\nb\",60\n0.000137,c,1514", TWO_PACKETS, "over the next line"},
        {"time,len,unit\n0.5,60,ms", "0:60:4 ", ":2: names a unit"},
        {"time,len,DiffServ\n0.5,60,46", "0:60:4 ", "nor for the DSCP"},
        {"time,ttl\n0.5,64", "0:99:4 ", "no heading is understood as the frame's length"},
        {"time,len\n0.5,NaN", "0:99:4 ", "it has no length"},
        {"0.5 46\n0.5 0", "0:46:4 0:0:4 ", "too few for a frame"},
        {"0 60\n1 60", "0:60:4 1000000000:60:4 ", "whole numbers, and are taken as seconds"},
        {"# delays in ms, of Monday\n0.5 60", "0:60:4 ", ":1: names a unit"},
        {"1,500;60\n1,501;60", "0:60:4 1000000:60:4 ", "taken as a decimal mark"},
        {"sec,usec\n5,0\n5,2000000", "0:99:4 2000000000:99:4 ", "does not agree with the seconds"},
        {"45244.5 60", "0:60:4 ", "--time-unit days"},
        {"0.5 60", "0:60:4 ", "nor for the DSCP by which class gold matches"},
        {"time,protocol,len\n0.5,TLSv1.3,2974", "0:1514:4 0:1514:4 ", "a TCP frame of 2974 bytes"},
        {"time,dir\n0.5,in\n0.5,out", "0:99:4 0:99:4 ", "--direction"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_string_equal(packets_in(cases[i][0]), cases[i][1]);
        assert_contains(trace_messages(), cases[i][2]);
    }
    packets_in("0.01\n0.01\n0.01\n0.02\n0.02\n0.02\n0.04\n0.04");
    assert_contains(trace_messages(),
                    "5 rows have the time of the one before, and times go in steps of 10 ms");
}

TEST(what_cannot_be_read_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {".9\n.1\n.2\n.1\n.3\n.2\n.1\n.4", "--columns gap=COLUMN"},
        {"No.,Foo,Length\n1,0.5,60", "no column is understood as the time"},
        {"ts,packets,bytes\n0.5,7,600\n0.7,3,200", "rows are flows or intervals"},
        {"time,tcp.port,len,vlan.id\n0.5,443,5000,60,", "-E quote=d"},
        {"time   ttl   len   id\n0.5          60    7", "blanks do not show which are empty"},
        {"time,len\n0.5,60\n12:00:01,60", ":3: '12:00:01' is not a time of the kind"},
        {"time,len\n2023-02-29 12:00:00,60", ":2: '2023-02-29 12:00:00' is not a time"},
        {"time,len\n,60\n1,60", ":2: '' is not a time"},
        {"0.5,60,<b>gold</b>&nbsp;\n1,60,gold", ":1: port wan has no class"},
        {"time,len,note\n0.5,60,\"open\n1,60,x", ":2: a quote is opened and not closed"},
        {"time,dscp\n0.5,184", "'184' is no dscp"},
        {"123456789012345.5 60", "--time-unit"},
        {"12:00:00.5 IP 10.0.0.1.53 > 10.0.0.2.53: UDP, length 18", "tcpdump -w"},
        {"{\"time\":0.5,\"length\":60}", "is JSON"},
        {"\4\"M\30packed", "compressed with lz4"},
        {"BZh11AY&SY", "compressed with bzip2"},
        {"GMBU and so on", "editcap"},
        {"\1\2\3\4\5", "neither pcap, pcapng nor text"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(packets_in(cases[i][0]), cases[i][1]);
}

TEST(options_settle_columns_and_units)
{
    static const char *const cases[][4] = {
        {"1 0 60\n2 137 1514", "time=2,length=3", "us", TWO_PACKETS},
        {"1\t\t5\t999900\t60\n2\t7\t6\t37\t1514", "-,-,time,fraction,length", "us", TWO_PACKETS},
        {"a,b,c\nx,60,0\ny,1514,0.000137", "time=C, length=b", NULL, TWO_PACKETS},
        {"time,len,class\n9,60,x\n0.137,1514,y", "gap=time,class=none", "ms", TWO_PACKETS},
        {"0 60", "tiem=1", NULL, "did you mean 'time'?"},
        {"time,len\n0,60", "length=size", NULL, "has no column 'size'"},
        {"0 60", NULL, "ticks", "--time-unit: unknown unit"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *paths[] = {scratch_file(cases[i][0], strlen(cases[i][0])), NULL};
        assert_contains(packets_with(paths, (struct trace_options){.columns = cases[i][1],
                                                                   .time_unit = cases[i][2]}),
                        cases[i][3]);
    }
}

TEST(header_fields_go_through_the_classifier)
{
    trace_use_config(
        "[port wan]\nrate = 1 kpps\nbuffer = 2\n[class \"a, b\"]\ndscp = EF\nexcess-dscp = AF41\n"
        "[class v]\nvlan = 7\n[class rest]\ndefault = on\n[class far]\n"
        "destination = 2001:db8::/32\nports = udp/53\n[traffic]\npacket-size = 99");
    assert_string_equal(packets_in("time,ip.dsfield.dscp,ipv6.tclass.dscp\n0,46,\n0,,46.0\n0,0x22\n"
                                   "0,Expedited Forwarding\n0,af41\n0,\"46,0\"\n0,,"),
                        "0:99:0 0:99:0 0:99:1 0:99:0 0:99:1 0:99:0 0:99:4 ");
    assert_string_equal(packets_in("time,tos,vlan.id\n0,0xb8\n0,46,7"), "0:99:0 0:99:2 ");
    assert_string_equal(packets_in("time,Type of Service,DS Field\n0,184\n0,,184"),
                        "0:99:0 0:99:0 ");
    assert_string_equal(
        packets_in("time,dst,udp.dstport,tcp.dstport\n0,2001:db8::1\n0,,53\n0,,,53"),
        "0:99:6 0:99:6 0:99:4 ");
    assert_string_equal(packets_in("time,priority\n0,far\n0,v"), "0:99:6 0:99:2 ");
    assert_string_equal(packets_in("0 60 \"a, b\" excess\n0 60"), "0:60:1 0:60:4 ");
    trace_use_config(NULL);
}

static void read_ids(const char *text, struct packet_id ids[3])
{
    struct error error;
    struct trace *trace AUTO_TRACE =
        trace_open(scratch_file(text, strlen(text)), trace_port(), &error);
    for (struct trace_packet packet; trace_read(trace, &packet, &error) == TRACE_PACKET;)
        *ids++ = packet.id;
}

TEST(rows_give_flows_and_ecn_or_the_trace_says_that_they_do_not)
{
    static const char *const forms[] = {
        "0 60 c committed a 2\n0 60 c committed b 0\n0 60 c committed a 3",
        "time,tcp.stream,udp.stream,ecn\n0,1,,ECT(0)\n0,,1,Not-ECT\n0,1,,CE",
        "time,src,sport,tos\n0,10.0.0.1,1,2\n0,10.0.0.1,2,0\n0,10.0.0.1,1,3",
    };
    trace_use_config("[port wan]\nrate = 1 Mbit/s\nbuffer = 2\n[class c]\nqueue = fq-codel");
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct packet_id ids[3] = {0};
        read_ids(forms[i], ids);
        assert_true(ids[0].flow == ids[2].flow && ids[0].flow != ids[1].flow);
        assert_true(ids[0].ecn == ECN_ECT0 && ids[1].ecn == ECN_NOT_CAPABLE &&
                    ids[2].ecn == ECN_CE);
    }
    packets_in("0.5 60 c");
    assert_contains(trace_messages(),
                    "has no flow column, so class c's fq-codel sees a single flow");
    trace_use_config(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_reads_the_same_however_it_is_saved),
        cmocka_unit_test(a_title_that_mentions_time_does_not_make_times_of_the_lengths),
        cmocka_unit_test(a_header_keeps_its_unit_above_a_row_with_only_a_time),
        cmocka_unit_test(a_line_of_hashes_is_a_comment_whatever_lies_behind_its_end),
        cmocka_unit_test(no_row_is_skipped_silently),
        cmocka_unit_test(exports_read_like_the_clean_file_without_a_guess),
        cmocka_unit_test(what_was_understood_is_printed),
        cmocka_unit_test(every_guess_is_told_with_what_settles_it),
        cmocka_unit_test(what_cannot_be_read_is_refused_with_its_cause),
        cmocka_unit_test(options_settle_columns_and_units),
        cmocka_unit_test(header_fields_go_through_the_classifier),
        cmocka_unit_test(rows_give_flows_and_ecn_or_the_trace_says_that_they_do_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
