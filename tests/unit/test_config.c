#include <stdio.h>
#include <string.h>

#include "dataplane/config/derived.h"

#include "tests/unit/support.h"

#define WAN "[port wan]\nrate = 8 Mbit/s\nbuffer = 10\n"

static void assert_same_port(struct port_config a, struct port_config b)
{
    a.line = b.line = a.traffic.line = b.traffic.line = 0;
    for (uint32_t i = 0; i < MAX_CLASSES; i++)
        a.classes[i].line = b.classes[i].line = 0;
    assert_memory_equal(&a, &b, sizeof a);
}

TEST(keys_reach_their_fields_and_the_rest_take_defaults)
{
    struct config *config AUTO_CONFIG =
        config_of("[class wan.voice]\ndscp = EF, 8-9 0x28\nvlan = 1, 4094 - 4095\nthreshold = "
                  "0\nload = 2 Mbit/s\n"
                  "excess-load = 0 pps\nmax-wait = 5 ms\npacket-size = 76\n"
                  "[port lan]\ndevice = net_pcap0,rx_pcap=a#1.pcap ; note\nforward = WAN\nhost = "
                  "arp, tcp/22, ::1\n" WAN "[class bulk]\nload = 100 pps\n");
    const struct port_config *lan = &config->ports[0], *wan = &config->ports[1];
    assert_string_equal(lan->device, "net_pcap0,rx_pcap=a#1.pcap");
    assert_int_equal(lan->forward, 1);
    assert_int_equal(lan->class_count, 0);
    assert_int_equal(lan->host_rules[1].port, 22);
    assert_int_equal(lan->host_rules[2].kind, HOST_IPV6);
    assert_int_equal(wan->forward, -1);
    assert_int_equal(wan->scheduler, SCHEDULER_STRICT);
    assert_int_equal(wan->classes[0].match.dscp, 1ULL << 46 | 1ULL << 40 | 3 << 8);
    assert_int_equal(wan->classes[0].match.vlan[63], 3ULL << 62);
    assert_int_equal(wan->classes[0].threshold, 0);
    assert_int_equal(wan->classes[1].threshold, NO_THRESHOLD);
    assert_close(class_load(wan, 0, COMMITTED), 0.25, 1e-12);
    assert_close(class_packet_rate(wan, 0, COMMITTED), 2500, 1e-12);
    assert_close(class_load(wan, 1, COMMITTED), 100 * (84 * 7 + 614 * 4 + 1538) / 12.0 / 1e6,
                 1e-12);
}

TEST(a_config_reads_the_same_however_it_is_typed)
{
    struct config *clean AUTO_CONFIG =
        config_of(WAN "[class gold]\ndscp = EF, AF11\nmax-loss = 0.5");
    static const char *const forms[] = {
        "\xef\xbb\xbf[port wan]\r\nrate = 8 Mbit/s\r\nbuffer = 10\r\n[class "
        "gold]\r\ndscp=EF,AF11\r\nmax-loss=0.5",
        "[port wan]\rrate = 8 Mbit/s\rbuffer = 10\r[class gold]\rdscp=EF AF11\rmax-loss=50%\r",
        " [ PORT  \"wan\" ] # caf\xe9\n\tRATE: '8\xa0Mbit/s'\n  Buffer = \"10 packets\";x\n[Class "
        "gold]\n"
        "DSCP = \"ef\", \"af11\" // voice\nMax_Loss = 0,5#half",
        WAN "[class gold]\ndscp = “EF;AF11” ; it's so\nmax loss = 5e−1",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct config *config AUTO_CONFIG = config_of("%s", forms[i]);
        assert_same_port(config->ports[0], clean->ports[0]);
    }
}

TEST(wide_encodings_read_with_or_without_their_mark)
{
    static const uint16_t text[] = u"\ufeff[port wan]\r\nbuffer = 7\r\n[class Büro😀]";
    for (uint32_t form = 0; form < 4; form++) {
        uint16_t units[COUNT_OF(text)];
        for (size_t i = 0; i < COUNT_OF(text); i++)
            units[i] = form & 1 ? __builtin_bswap16(text[i]) : text[i];
        struct error error;
        struct config *config AUTO_CONFIG =
            config_read(scratch_file(units + form / 2, sizeof units - 2 - form / 2 * 2), &error);
        assert_string_equal(config ? config->ports[0].classes[0].name : error.text, "Büro😀");
    }
    struct config *latin AUTO_CONFIG = config_of(WAN "[class B\xfcro]");
    assert_string_equal(latin->ports[0].classes[0].name, "Büro");
}

TEST(mistakes_name_their_line_and_cause)
{
    static const char *const cases[][2] = {
        {"", "c.ini:1: there is no port"},
        {"rate = 1 pps", ":1: 'rate' stands before any section"},
        {"[prot wan]", ":1: unknown kind of section 'prot'; did you mean 'port'?"},
        {"[port wan", ":1: a section header must end"},
        {WAN "[port WAN]", ":4: port 'WAN' is already defined on line 1"},
        {WAN "buffer = 10", ":4: 'buffer' is repeated; it is already set on line 3"},
        {WAN "pushout", ":4: 'pushout' is neither"},
        {WAN "pushout =", ":4: pushout: has no value"},
        {WAN "pushout = \"oldest", ":4: pushout: a quote is not closed"},
        {WAN "pushout = on", "write one of: off, oldest, newest"},
        {WAN "threshold = 1", ":4: 'threshold' is not a key of a [port] section"},
        {WAN "forward = wam", ":4: forward: there is no port 'wam'; did you mean 'wan'?"},
        {WAN "max-buffer = 9", ":3: buffer: 10 is above the max-buffer"},
        {WAN "[port b]\nbuffer = 1\n[class a]", ":6: several ports have buffers"},
        {"[port wan]\n[class a]", ":2: no port has a buffer"},
        {WAN "[class a]\ntreshold = 1",
         ":5: unknown key 'treshold' in a [class] section; did you mean 'threshold'?"},
        {WAN "[class a]\nthreshold = 11", ":5: threshold: 11 in class a is above the buffer of 10"},
        {WAN "[class a]\ndscp = 184", ":5: dscp: 184 is above 63; if it is a TOS byte, write 46"},
        {WAN "[class a]\npcp = 8", ":5: pcp: 8 is out of range"},
        {WAN "[class a]\nmatch = udp prot 5", ":5: match: "},
        {WAN "[class a]\nreserve = 5\n[class b]\nreserve = 5",
         ":7: reserve: the reserves add up to 10"},
        {WAN "[class a]\nimpatience=1\n[class b]\nimpatience=2\n[class c]\nimpatience=5",
         ":9: impatience: the shares"},
        {WAN "[class a]\ncir = 1 Mbit/s", ":5: cir: a meter needs a burst size"},
        {WAN "[class a]\ncir = 2 Mbit/s\ncbs = 1\npir = 1 Mbit/s\npbs = 1",
         ":7: pir: it is below cir"},
        {WAN "[class a]\nmax-loss = 0", ":5: max-loss: '0' is out of range"},
        {WAN "[traffic]\npacket-size = 64, 1500:1", "lacks a weight"},
        {WAN "[traffic]\npacket-size = 64, 1500", "SIZE:WEIGHT"},
        {WAN "[traffic]\narrivals = slotted", ":5: arrivals: slotted needs"},
        {WAN "[class a]\nload = 2.5\n[traffic]\narrivals = slotted\ninputs = 2",
         ":8: inputs: 2 cannot bring"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_null(config_parse(cases[i][0], "c.ini", &error));
        assert_contains(error.text, cases[i][1]);
    }
}

TEST(a_file_past_the_limit_is_refused)
{
    struct error error;
    char *text AUTO_FREE =
        memset(must_allocate(MAX_CONFIG_BYTES + 3, 1), '\n', MAX_CONFIG_BYTES + 2);
    assert_null(config_parse(text, "c.ini", &error));
    assert_contains(error.text, "larger than the limit");
    assert_null(config_read("/dev/zero", &error));
    assert_contains(error.text, "not text");
}

TEST(edits_keep_comments_and_layout)
{
    struct config *config AUTO_CONFIG = config_of(
        "# the “edge” link\n[port wan]\n  rate    = 1 kpps\n  buffer  = 8      ; packets\n\n"
        "[class a] # first\nthreshold = 8\nreserve = 1\n\n# the rest\n[class b]\n");
    const char *const edits[] = {"wan.buffer=4096", "WAN.A.Threshold = 40",
                                 "a.reserve=",      "pushout=oldest",
                                 "b.dscp=EF; 8",    "wan.traffic.service=exponential",
                                 "packet-size=64"};
    struct error error;
    struct config *edited AUTO_CONFIG = config_edit(config, edits, COUNT_OF(edits), &error);
    assert_string_equal(
        edited ? edited->text : error.text,
        "# the “edge” link\n[port wan]\n  rate    = 1 kpps\n  buffer  = 4096   ; packets\n"
        "  pushout = oldest\n\n[class a] # first\nthreshold = 40\n\n# the rest\n[class b]\n"
        "dscp = \"EF; 8\"\n\n[traffic wan]\nservice = exponential\npacket-size = 64\n");
}

TEST(an_edit_is_judged_whole_and_cannot_smuggle_in_lines)
{
    struct config *config AUTO_CONFIG = config_of(WAN "[class gold]\nthreshold = 8");
    static const char *const cases[][2] = {{"wan.buffer=4", "above the buffer"},
                                           {"wan.buffer", "write KEY=VALUE"},
                                           {"wan.gould.threshold=1", "'gold'?"},
                                           {"lan.gold.threshold=1", "no port 'lan'"},
                                           {"wan.bufer=4", "did you mean 'buffer'"},
                                           {"wan.buffer=9\n[class x]", "control character"},
                                           {"a.b.c.d=1", "too many dots"}};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(config_edit(config, cases[i], 1, &error));
        assert_contains(error.text, cases[i][1]);
    }
    struct config *shrunk AUTO_CONFIG =
        config_edit(config, (const char *const[]){"wan.buffer=4", "gold.threshold=2"}, 2, &error);
    assert_int_equal(shrunk ? shrunk->ports[0].buffer : 0, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_reach_their_fields_and_the_rest_take_defaults),
        cmocka_unit_test(a_config_reads_the_same_however_it_is_typed),
        cmocka_unit_test(wide_encodings_read_with_or_without_their_mark),
        cmocka_unit_test(mistakes_name_their_line_and_cause),
        cmocka_unit_test(a_file_past_the_limit_is_refused),
        cmocka_unit_test(edits_keep_comments_and_layout),
        cmocka_unit_test(an_edit_is_judged_whole_and_cannot_smuggle_in_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
