#include <stdlib.h>
#include <string.h>

#include "control/output/prometheus.h"
#include "control/output/subscribers.h"
#include "dataplane/config/derived.h"
#include "dataplane/protocol/subscriber_report.h"

#include "tests/unit/support.h"

#define HEADINGS "name,parent,addresses,vlans,down-min (Mbit/s),down-max (Mbit/s)\n"

enum { MS = 1000000, WIRE_1000 = 976 /* a frame that takes 1,000 bytes on the wire */ };

static char printed[1 << 16];

static struct config *config_with(const char *keys, const char *rows)
{
    char *text AUTO_FREE = must_format(HEADINGS "%s", rows);
    return config_of("[port wan]\nrate = 80 Mbit/s\nbuffer = 100\nsubscribers = %s\n%s",
                     scratch_file(text, strlen(text)), keys);
}

static uint32_t leaf_of(const struct config *config, const char *name)
{
    return subscribers_find_leaf(config->ports[0].subscribers, name);
}

/* An IPv4 packet between 192.0.2.`from` and 192.0.2.`to`, behind the tags that are not 0. */
static const char *owner(const struct config *config, uint8_t from, uint8_t to, uint16_t outer,
                         uint16_t inner)
{
    uint8_t frame[64] = {0}, *at = frame + 12;
    for (const uint16_t *tag = (const uint16_t[]){outer, inner, 0}; *tag; tag++)
        at = mempcpy(at, (const uint8_t[]){0x81, 0, *tag >> 8, *tag & 255}, 4);
    memcpy(at, (const uint8_t[]){8, 0, 0x45}, 3);
    memcpy(at + 14, (const uint8_t[]){192, 0, 2, from, 192, 0, 2, to}, 8);
    const struct subscribers *subscribers = config->ports[0].subscribers;
    const struct headers headers = headers_parse(frame, sizeof frame);
    struct packet_id id;
    subscriber_lookup_burst(subscribers->lookup, &headers, 1, &id);
    return subscriber_name(subscribers, id.subscriber);
}

TEST(the_longest_prefix_wins_and_then_the_tags)
{
    const char *rows = "block,,192.0.2.0/28\nhost,,192.0.2.5\nouter,,,4000\nboth,,,4000.1-300\n";
    struct config *down AUTO_CONFIG = config_with("", rows);
    struct config *up AUTO_CONFIG = config_with("direction = up", rows);
    assert_string_equal(owner(down, 4, 5, 4000, 7), "host");
    assert_string_equal(owner(up, 4, 5, 0, 0), "block");
    assert_string_equal(owner(down, 5, 99, 4000, 300), "both");
    assert_string_equal(owner(down, 5, 99, 4000, 301), "outer");
    assert_string_equal(owner(down, 5, 99, 4000, 0), "outer");
    assert_string_equal(owner(down, 5, 99, 7, 4000), "default");
    assert_string_equal(owner(down, 5, 99, 0, 0), "default");
}

static struct subscriber_meters *meters_of(const struct config *config)
{
    const struct subscribers *subscribers = config->ports[0].subscribers;
    struct engine_rules rules;
    port_engine_rules(&config->ports[0], &rules);
    return subscriber_meters_create(subscribers->tree, subscribers->count, &rules, 10 * MS);
}

static void police(struct subscriber_meters *meters, uint32_t leaf, uint8_t lane, uint64_t now,
                   uint32_t count)
{
    while (count--)
        subscriber_meters_apply(meters, now, &(uint32_t){WIRE_1000},
                                &(struct packet_id){.subscriber = leaf}, &(uint8_t){lane}, 1);
}

static void assert_policed(struct subscriber_stats stats, uint64_t green, uint64_t yellow,
                           uint64_t red)
{
    assert_int_equal(stats.sent - stats.marked, green);
    assert_int_equal(stats.marked, yellow);
    assert_int_equal(stats.dropped, red);
    assert_int_equal(stats.sent_bytes + stats.dropped_bytes, (green + yellow + red) * WIRE_1000);
}

TEST(each_subscriber_has_two_rates_and_keeps_its_tokens_through_a_change)
{
    const char *keys = "subscriber-mode = police\n[class a]\ndscp = EF\nexempt = on\n[class b]";
    struct config *old AUTO_CONFIG = config_with(keys, "a,,,1,8,24\nb,,,2,,8\n");
    struct config *new AUTO_CONFIG = config_with(keys, "c,,,3,,8\nb,,,2,,8\na,,,1,8,24\n");
    struct subscriber_meters *before = meters_of(old), *after = meters_of(new);
    const uint8_t exempt = lane_of(0, COMMITTED), lane = lane_of(1, COMMITTED);
    police(before, leaf_of(old, "a"), lane, 0, 100);
    police(before, leaf_of(old, "a"), exempt, 0, 100);
    police(before, leaf_of(old, "b"), lane, 0, 15);
    police(before, leaf_of(old, "default"), lane, 0, 100);
    assert_policed(subscriber_meters_stats(before, leaf_of(old, "a")), 10, 20, 70);
    assert_policed(subscriber_meters_stats(before, leaf_of(old, "default")), 0, 100, 0);

    uint32_t *origins AUTO_FREE =
        subscribers_map(new->ports[0].subscribers, old->ports[0].subscribers);
    subscriber_meters_adopt(after, before, origins);
    police(after, leaf_of(new, "a"), lane, 2 * MS, 10);
    while (subscriber_meters_adopt_more(after))
        continue;
    subscriber_meters_destroy(before);
    police(after, leaf_of(new, "b"), lane, MS, 5);
    assert_policed(subscriber_meters_stats(after, leaf_of(new, "a")), 12, 24, 74);
    assert_policed(subscriber_meters_stats(after, leaf_of(new, "b")), 0, 11, 9);
    assert_policed(subscriber_meters_stats(after, leaf_of(new, "c")), 0, 0, 0);
    subscriber_meters_destroy(after);
}

/* Offers `a`, `b` and `c` 40 Mbit/s each, for 200 ms. */
static json_t *report_under_load(const char *rows)
{
    struct config *config AUTO_CONFIG = config_with("", rows);
    struct engine_rules rules;
    port_engine_rules(&config->ports[0], &rules);
    struct engine *engine = engine_create(&rules, 0);
    const struct packet_id ids[] = {{.subscriber = leaf_of(config, "a")},
                                    {.subscriber = leaf_of(config, "b")},
                                    {.subscriber = leaf_of(config, "c")}};
    uint64_t now = 0;
    for (; now < 200 * MS; now += MS / 5) {
        void **ready = NULL;
        for (uint32_t count; (count = engine_serve(engine, now, ENGINE_BURST, &ready));)
            engine_taken(engine, now, count);
        engine_offer(engine, now, (void *[3]){0}, (uint32_t[]){WIRE_1000, WIRE_1000, WIRE_1000},
                     (uint8_t[3]){0}, ids, 3);
    }
    json_t *report = subscriber_report_of_run(&config->ports[0], engine, NULL, now, 10);
    engine_destroy(engine);
    FILE *out = fmemopen(printed, sizeof printed, "w");
    render_subscribers(out, report);
    fclose(out);
    return report;
}

TEST(the_node_to_upgrade_is_the_one_that_is_full)
{
    json_auto_t *low = report_under_load("hill,,,,,60\nmast,hill,,,,20\na,mast,,1,,15\n"
                                         "b,mast,,2,,15\nc,hill,,3,,10\n");
    assert_contains(printed, "Upgrade node mast first");
    const json_t *mast = json_named(json_at(low, "nodes"), "mast");
    assert_close(json_number_at(mast, "rate_bps"), 20e6, 0.02);
    assert_close(json_number_at(mast, "held"), 1, 0.05);
    assert_close(json_number_at(mast, "capped"), 1, 0.05);
    assert_true(json_number_at(json_named(json_at(low, "subscribers"), "c"), "held") < 0.01);

    json_decref(report_under_load("hill,,,,,20\nmast,hill,,,,40\na,mast,,1,,15\nb,mast,,2,,15\n"
                                  "c,hill,,3,,10\n"));
    assert_contains(printed, "Upgrade node hill first");
    json_decref(report_under_load("mast,,,,,70\na,mast,,1,,35\nb,mast,,2,,35\nc,,,3,,35\n"));
    assert_contains(printed, "Upgrade the port first");
    json_decref(report_under_load("mast,,,,,70\na,mast,,1,,15\nb,mast,,2,,15\nc,,,3,,35\n"));
    assert_null(strstr(printed, "Upgrade"));
}

/* `a` and `b` have sent so many packets. */
static struct subscriber_sample *sample_at(const struct config *config, uint64_t seconds,
                                           uint64_t a, uint64_t b)
{
    struct subscriber_sample *sample = subscriber_sample_create(config->ports[0].subscribers);
    sample->time_ns = seconds * NS_PER_SECOND;
    sample->counts[leaf_of(config, "a")] =
        (struct subscriber_stats){.sent = a, .sent_bytes = a * WIRE_1000};
    sample->counts[leaf_of(config, "b")] =
        (struct subscriber_stats){.sent = b, .sent_bytes = b * WIRE_1000};
    return sample;
}

static json_t *ask(const struct config *config, struct subscriber_history *history,
                   struct subscriber_sample *sample, const char *members)
{
    json_auto_t *query = json_loads(members, 0, NULL);
    struct error error;
    json_t *report = subscriber_report(&config->ports[0], history, sample, query, &error);
    return report ? report : json_pack("{ss}", "error", error.text);
}

TEST(rates_are_recent_and_no_counter_falls_when_a_subscriber_moves)
{
    struct config *old AUTO_CONFIG = config_with("", "top\nx,top\ny,top\na,x,,1\nb,x,,2\nc,y,,3\n");
    struct config *new AUTO_CONFIG = config_with("", "b,x,,2\na,y,,1\nx,top\ny,top\ntop\n");
    struct subscriber_history history = {0};
    json_decref(ask(old, &history, sample_at(old, 1, 1000, 10), "{\"since_s\": 0}"));
    json_decref(ask(old, &history, sample_at(old, 2, 1000, 20), "{\"since_s\": 0}"));
    subscriber_history_carry(&history, &old->ports[0], sample_at(old, 2, 1000, 20), &new->ports[0]);
    json_auto_t *report = ask(new, &history, sample_at(new, 3, 1004, 30), "{\"since_s\": 1}");
    subscriber_history_free(&history);
    assert_close(json_number_at(report, "interval_s"), 2, 0);
    assert_string_equal(json_text_at(report, "subscribers.0.name"), "b");
    assert_close(json_number_at(report, "subscribers.0.recent.rate_bps"), 80e3, 1e-12);
    assert_close(json_number_at(json_named(json_at(report, "nodes"), "x"), "sent"), 1030, 0);
    assert_close(json_number_at(json_named(json_at(report, "nodes"), "y"), "sent"), 4, 0);
    assert_close(json_number_at(json_named(json_at(report, "nodes"), "top"), "sent"), 1034, 0);

    json_auto_t *stats = json_pack("{s[{ss sO}]}", "ports", "name", "wan", "subscribers", report);
    FILE *out = fmemopen(printed, sizeof printed, "w");
    prometheus_print(out, stats, NULL);
    fclose(out);
    assert_contains(printed, "weir_node_sent_packets_total{port=\"wan\",node=\"y\"} 4\n");
    assert_contains(printed,
                    "weir_subscriber_sent_packets_total{port=\"wan\",subscriber=\"b\"} 30\n");
}

TEST(a_query_picks_a_name_a_page_or_says_what_is_wrong)
{
    static const char *const cases[][3] = {
        {"{\"name\": \"A\"}", "nodes.1.name", "x"},
        {"{\"name\": \"y\"}", "subscribers.0.name", "b"},
        {"{\"name\": \"y\"}", "subscribers.1.name", ""},
        {"{\"top\": 1, \"offset\": 1}", "subscribers.0.name", "a"},
        {"{\"by\": \"file\"}", "subscribers.0.name", "a"},
        {"{\"name\": \"z\"}", "error", "there is no subscriber or node called 'z'"},
        {"{\"top\": -1}", "error", "give a \"top\" of 0 to 10000, and an \"offset\" of 0 or more"},
    };
    struct config *config AUTO_CONFIG = config_with("", "top\nx,top\ny,top\na,x,,1\nb,y,,2\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_auto_t *report = ask(config, NULL, sample_at(config, 1, 1, 2), cases[i][0]);
        assert_string_equal(json_text_at(report, cases[i][1]), cases[i][2]);
    }
}

TEST(oversubscription_is_the_plans_below_over_the_cap)
{
    struct config *config AUTO_CONFIG =
        config_with("", "a,mast,,1,,30\nhill,,,,,40\nmast,hill,,,,20\nb,mast,,2\nc,hill,,3,,50\n");
    json_auto_t *tree = subscriber_tree_json(&config->ports[0]);
    assert_close(json_number_at(tree, "oversubscription"), 100 / 80.0, 1e-12);
    assert_close(json_number_at(tree, "tree.0.oversubscription"), 100 / 40.0, 1e-12);
    assert_close(json_number_at(tree, "tree.1.oversubscription"), 50 / 20.0, 1e-12);
    assert_string_equal(json_text_at(tree, "tree.2.name"), "a");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_longest_prefix_wins_and_then_the_tags),
        cmocka_unit_test(each_subscriber_has_two_rates_and_keeps_its_tokens_through_a_change),
        cmocka_unit_test(the_node_to_upgrade_is_the_one_that_is_full),
        cmocka_unit_test(rates_are_recent_and_no_counter_falls_when_a_subscriber_moves),
        cmocka_unit_test(a_query_picks_a_name_a_page_or_says_what_is_wrong),
        cmocka_unit_test(oversubscription_is_the_plans_below_over_the_cap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
