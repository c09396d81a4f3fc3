/* The keys for sharing, matching and TCP, with their mistakes; and every warning. */
#include "tests/unit/support.h"

#include <stdio.h>
#include <string.h>

#include "dataplane/config/derived.h"

#define WAN "[port wan]\nrate = 8 Mbit/s\nbuffer = 10\n"
#define CONTROL "[class control]\ncontrol = on\nmax-rate = 100 pps\nlimit = 4\n"

TEST(sharing_keys_reach_the_engine)
{
    struct config *config AUTO_CONFIG = config_of(
        WAN
        "overhead = -14\nmtu = 9000\n[class a]\nweight = 3\nmax-rate = 2 Mbit/s\nlimit = 20 ms\n"
        "queue = FQ_CoDel\ntarget = 1 ms\ninterval = 30 ms\nl4s-threshold = 250 us\n"
        "[class b]\nlimit = 96 kB\nqueue = codel\necn = off\n[class c]\nlimit = 2k\n");
    struct engine_rules rules;
    port_engine_rules(&config->ports[0], &rules);
    const struct class_rules *a = &rules.classes[0], *b = a + 1, *c = a + 2;
    assert_int_equal(rules.overhead, -14);
    assert_int_equal(rules.full_frame, 9014);
    assert_close(port_wire_seconds(&config->ports[0], 1014), 1e-3, 1e-12);
    assert_true(a->weight == 3 && a->max_rate.milli == 2000000000 && a->queue == QUEUE_FQ_CODEL &&
                a->ecn);
    assert_true(a->target_ns == 1000000 && a->interval_ns == 30000000 &&
                a->l4s_threshold_ns == 250000);
    assert_true(a->limit.unit == LIMIT_NS && a->limit.value == 20000000);
    assert_true(b->limit.unit == LIMIT_BYTES && b->limit.value == 96000 && !b->ecn &&
                !b->target_ns);
    assert_true(c->limit.unit == LIMIT_PACKETS && c->limit.value == 2000 && !c->ecn);
}

TEST(a_port_pays_for_ids_and_rewriting_only_if_a_key_asks)
{
    static const struct {
        const char *keys;
        bool ids, rewrites;
    } cases[] = {{"limit = 5\necn = on", false, false},
                 {"queue = fq-codel\necn = off", true, false},
                 {"queue = codel", true, true},
                 {"l4s-threshold = 1 ms", true, true},
                 {"excess-remark = dei", false, true}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct config *config AUTO_CONFIG = config_of(WAN "[class a]\n%s", cases[i].keys);
        struct rewrite_rules rules;
        port_rewrite_rules(&config->ports[0], &rules);
        assert_int_equal(rules.active, cases[i].rewrites);
        assert_int_equal(port_matches(&config->ports[0]).needs_ids, cases[i].ids);
    }
}

TEST(a_burst_may_be_a_time_at_its_own_rate)
{
    struct config *config AUTO_CONFIG =
        config_of(WAN "[class a]\ncbs = 200 ms\ncir = 1 Mbit/s\nebs = 0.1 s\n"
                      "[class b]\ncir = 1 Mbit/s\ncbs = 2 M\npir = 4 Mbit/s\npbs = 10 ms");
    const struct class_config *classes = config->ports[0].classes;
    assert_int_equal(classes[0].meter.cbs, 25000);
    assert_int_equal(classes[0].meter.ebs, 12500);
    assert_int_equal(classes[1].meter.cbs, 2000000);
    assert_int_equal(classes[1].meter.pbs, 5000);
}

TEST(senders_are_described_and_what_is_left_out_is_known)
{
    static const char *const ranges[] = {"10-80 ms", "10 ms - 0.08 s", "1e-2..8e-2 s",
                                         "10 to 80ms"};
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        struct config *config AUTO_CONFIG = config_of(
            WAN "[class a]\ntcp-rtt = %s\ntcp = Cubic : 3, bbr\ntcp-transfer = 1 MB\n"
                "[class b]\ntcp-flows = 0\ntcp-ecn = off\ntcp-rtt = 2e-2 s\nmax-p99-wait = 5 ms",
            ranges[i]);
        const struct class_config *a = &config->ports[0].classes[0], *b = a + 1;
        assert_close(a->tcp.least_rtt_s, 0.01, 1e-12);
        assert_close(a->tcp.most_rtt_s, 0.08, 1e-12);
        assert_true(a->tcp.shares[TCP_CUBIC] == 0.75 && a->tcp.shares[TCP_BBR] == 0.25);
        assert_true(class_reacts(a) && a->tcp.kind_given && !a->tcp.flows_given &&
                    !a->tcp.ecn_given);
        assert_true(!class_reacts(b) && !b->tcp.kind_given && b->tcp.flows_given &&
                    b->tcp.ecn_given);
        assert_true(b->tcp.shares[TCP_CUBIC] == 1 && b->tcp.least_rtt_s == b->tcp.most_rtt_s);
        assert_true(class_wait_target_s(a, true) == 0.1 && class_wait_target_s(b, true) == 0);
    }
}

TEST(a_class_that_goes_leaves_its_packets_to_the_default_one)
{
    struct config *old AUTO_CONFIG = config_of(WAN "[class gone]\n[class c]");
    struct config *config AUTO_CONFIG =
        config_of(WAN "[class a]\n[class b]\ndefault = on\n[class c]");
    uint8_t heirs[MAX_CLASSES];
    port_heirs(&old->ports[0], &config->ports[0], heirs);
    assert_true(heirs[0] == 1 && heirs[1] == 2);
}

TEST(mistakes_name_their_line_and_cause)
{
    static const char *const cases[][2] = {
        {"overhead = -60", ":4: overhead: cannot use '-60'; give -59 to 4096"},
        {"device = xdp:a\nrx-ring = 1000",
         ":5: rx-ring: an XDP socket's ring must be a power of two; write 1024"},
        {"device = net_af_xdp0,iface=a\nmtu = 9000", ":5: mtu: an XDP port takes no jumbo frames"},
        {"follow-link = on", ":4: follow-link: it follows the link of another port"},
        {"forward = wan\nfollow-link = on", ":5: follow-link: "},
        {"[port lan]\nsubscribers = a.csv", ":5: subscribers: they share a buffer"},
        {"min-use = 95", ":4: min-use: '95' is out of range"},
        {"scheduler = fifo\n[class a]\nweight = 1", ":6: weight: scheduler = fifo"},
        {"[class a]\nweight = 1\nimpatience = 3", ":5: weight: a class has its share by"},
        {"[class a]\ndefault = on\n[class b]\n[class c]\ndefault = on",
         ":8: default: class a is the default already"},
        {"[class a]\nlimit = 2000000", ":5: limit: '2000000' is out of range"},
        {"[class a]\nlimit = 96 kbit", "like 100 packets, 96 kB or 20 ms"},
        {"[class a]\nlimit = 0 ms", ":5: limit: "},
        {"[class a]\nqueue = fq-coddle", "did you mean 'fq-codel'?"},
        {"[class a]\nremark = dei", "write excess-remark = dei"},
        {"[class a]\nremark = EF, CS1", "only one DSCP"},
        {"[class a]\ncir = 1 Tbit/s\ncbs = 1 s", ":6: cbs: 1 s at this rate is over the limit"},
        {"[class a]\ncir = 1 Mbit/s\ncbs = 3 parsecs", "or a time, such as 200 ms"},
        {"[class a]\nports = udp/65536", ":5: ports: 65536 is out of range"},
        {"[class a]\nports = icmp/8", "unknown protocol 'icmp'"},
        {"[class a]\nports = udp/", ":5: ports: cannot read"},
        {"[class a]\nports = tcp/80, 443", "443 has no protocol"},
        {"[class a]\nports = 443, tcp/80", "has no protocol"},
        {"[class a]\nsource = 192.0.2.0/24, example.org", ":5: source: 'example.org' is not an IP"},
        {"[class a]\ndestination = @", "@ names no file"},
        {"[class a]\ntcp = vegas", "there is no model of 'vegas'"},
        {"[class a]\ntcp = cubic:0", "the weights make no mix"},
        {"[class a]\ntcp-rtt = 20", "is not a time"},
        {"[class a]\ntcp-rtt = 80-10 ms", "runs backwards"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        char *text AUTO_FREE = must_format(WAN "%s", cases[i][0]);
        assert_null(config_parse(text, "c.ini", &error));
        assert_contains(error.text, cases[i][1]);
    }
}

static void append_warning(void *all, const char *text)
{
    snprintf((char *)all + strlen(all), 1024, "%s\n", text);
}

TEST(doubtful_settings_get_warnings_and_sound_ones_none)
{
    static const char *const cases[][2] = {
        {"[class a]\ncir = 1 Mbit/s\ncbs = 1000", "too small to pass a full frame"},
        {"[class a]\ncir = 1 Gbit/s\ncbs = 15000", "too small to carry TCP"},
        {"[class a]\n[class b]\nimpatience = 3", "set scheduler = impatience"},
        {"scheduler = impatience\n[class a]\n[class b]\nimpatience = 3", "give it a reserve"},
        {"scheduler = impatience\n[class a]\npacket-size = 76\n[class b]\nimpatience = "
         "1\npacket-size = 276",
         "50.0% counts packets; with these sizes that is 75.0%"},
        {"[class a]\ndscp = EF\n[class b]\ndscp = 46", "DSCP 46 goes to an earlier class"},
        {"device = net_null0\n[class a]\n[class b]", "no frame can reach it"},
        {"[class a]\ncir = 1 Mbit/s\ncbs = 15000", "200 ms, or cap the class with max-rate"},
        {"pushout = oldest\nscheduler = impatience\n[class a]\ncir = 1 Mbit/s\ncbs = 200 ms\n"
         "[class b]\nimpatience = 3\nreserve = 2",
         NULL},
        {"[class a]\ndscp = EF\n[class b]", "ARP falls in class b, which an overload of class a"},
        {"[class a]\ndscp = EF\n" CONTROL "[class b]", "ARP falls in class control"},
        {"scheduler = fifo\npushout = oldest\n[class a]\ndscp = EF\n[class b]", "ARP falls"},
        {"[class a]\ndscp = 1\nmax-rate = 5 Mbit/s\nlimit = 2\n[class b]\ndscp = 2\nmax-rate = 5 "
         "Mbit/s\nlimit = 2\n[class c]",
         "overload of class b"},
        {"[class a]\ndscp = EF\nmax-rate = 5 Mbit/s\nlimit = 2\n[class b]", NULL},
        {"[class a]\ndscp = EF\nweight = 9\nlimit = 2\n[class b]\nweight = 1\nlimit = 2", NULL},
        {"[class a]\nmatch = arp\n[class b]\ndscp = EF\n[class c]", NULL},
        {"[class a]\ndefault = on\n[class b]\ndscp = CS1", NULL},
        {"[class a]\n[class b]", NULL},
        {CONTROL "[class a]\nports = 53\n[class b]\nqueue = fq-codel", NULL},
        {"[class a]\ncontrol = on\n[class b]", "anyone can send control frames"},
        {CONTROL "[class a]\n[class b]", "class a: no frame can reach it; give it"},
        {CONTROL "[class a]\nports = 1-99\n[class b]\nports = udp/53\n[class c]",
         "class b: no frame can reach it, since"},
        {CONTROL "[class a]\nsource = 10.0.0.0/8\n[class b]\nsource = 10.1.0.0/16\n[class c]",
         "class b: no frame can reach it, since"},
        {CONTROL "[class a]\nsource = 10.1.0.0/16\n[class b]\nsource = 10.0.0.0/8\n[class c]",
         NULL},
        {CONTROL "[class a]\nmatch = dst net 10.0.0.0/8\n[class b]",
         "source or destination sees behind"},
        {CONTROL "[class a]\nmatch = vlan and dst net 10.0.0.0/8\n[class b]", NULL},
        {"[class a]\nweight = 2", "weight has no effect"},
        {"[class a]\nmax-rate = 8 Mbit/s", "max-rate has no effect"},
        {"[class a]\nmax-rate = 1 Mbit/s\n[class b]", "give it a limit"},
        {"[class a]\ntarget = 1 ms", "target has no effect"},
        {"[class a]\nexempt = on", "exempt has no effect"},
        {"[class a]\ntcp-transfer = 1 MB", "give it a load"},
        {"[class a]\ncir = 1 Mbit/s\ncbs = 200 ms\npir = 8 Mbit/s\npbs = 25 kB",
         "pbs = 25000 is too small to carry TCP at pir"},
        {"direction = up", "name a file in subscribers"},
        {"device = net_af_packet0,iface=a\ntx-ring = 64", "tx-ring does nothing"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct config *config AUTO_CONFIG = config_of(WAN "%s", cases[i][0]);
        char warnings[8192] = "";
        config_warnings(config, append_warning, warnings);
        if (cases[i][1])
            assert_contains(warnings, cases[i][1]);
        else
            assert_string_equal(warnings, "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sharing_keys_reach_the_engine),
        cmocka_unit_test(a_port_pays_for_ids_and_rewriting_only_if_a_key_asks),
        cmocka_unit_test(a_burst_may_be_a_time_at_its_own_rate),
        cmocka_unit_test(senders_are_described_and_what_is_left_out_is_known),
        cmocka_unit_test(a_class_that_goes_leaves_its_packets_to_the_default_one),
        cmocka_unit_test(mistakes_name_their_line_and_cause),
        cmocka_unit_test(doubtful_settings_get_warnings_and_sound_ones_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
