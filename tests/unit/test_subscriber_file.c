#include <stdlib.h>
#include <string.h>

#include "control/import/libreqos.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/protocol/json_text.h"

#include "tests/unit/support.h"

#define AUTO_SUBSCRIBERS __attribute__((cleanup(free_subscribers)))
#define HEADINGS "name,parent,addresses,vlans,down-min,down-max (Mbit/s),up-min,up-max\n"

enum { MBIT = 1000000 };

static char told[1 << 17];

static void free_subscribers(struct subscribers **subscribers)
{
    subscribers_free(*subscribers);
}

static void tell(void *context __attribute__((unused)), const char *text)
{
    const size_t length = strlen(told);
    snprintf(told + length, sizeof told - length, "%s\n", text);
}

/* Leaves the warnings in `told`. */
static struct subscribers *parsed(const char *text, enum direction direction)
{
    const struct subscriber_options options = {.direction = direction, .port_bps = 1000 * MBIT};
    struct error error;
    struct subscribers *subscribers = subscribers_parse(text, "f", &options, &error);
    if (!subscribers) {
        fail_msg("%s", error.text);
        abort();
    }
    *told = '\0';
    notes_tell(&subscribers->warnings, tell, NULL);
    return subscribers;
}

/* Leaves all the faults in `told`. */
static struct error refused(const char *text)
{
    struct error error;
    *told = '\0';
    assert_null(subscribers_parse(text, "f", &(struct subscriber_options){.fault = tell}, &error));
    return error;
}

static struct tree_node leaf(const struct subscribers *subscribers, const char *name)
{
    assert_int_not_equal(subscribers_find_leaf(subscribers, name), NO_NODE);
    return subscribers->tree[subscribers_find_leaf(subscribers, name)];
}

TEST(rows_in_any_order_become_a_tree_with_parents_first)
{
    const char *text = HEADINGS "flat,MAST,192.0.2.1,,10 Mbit/s,,2 Mbit/s,20 Mbit/s\n"
                                "Mast,north,192.0.2.0/24,,,100\n"
                                "north,,,,,400,,\n";
    struct subscribers *down AUTO_SUBSCRIBERS = parsed(text, DIRECTION_DOWN);
    struct subscribers *up AUTO_SUBSCRIBERS = parsed(text, DIRECTION_UP);
    assert_string_equal(told, "");
    assert_int_equal(down->first_leaf, 2);
    assert_int_equal(down->count, 5);
    assert_string_equal(subscriber_name(down, 1), "Mast");
    assert_int_equal(down->tree[0].parent, NO_NODE);
    assert_int_equal(down->tree[1].parent, 0);
    assert_int_equal(leaf(down, "flat").parent, 1);
    assert_int_equal(leaf(down, "flat").min_bps, 10 * MBIT);
    assert_int_equal(leaf(down, "flat").max_bps, 100 * MBIT);
    assert_int_equal(leaf(up, "FLAT").max_bps, 20 * MBIT);
    assert_int_equal(leaf(down, "mast").parent, 1);
    assert_int_equal(subscribers_find_leaf(down, "north"), NO_NODE);
    assert_int_equal(subscribers_find_leaf(down, "default"), down->fallback);
    assert_int_equal(leaf(down, "default").max_bps, 0);
}

TEST(a_file_reads_the_same_however_it_was_saved)
{
    static const char *const files[] = {
        "name,addresses,down-max\n\"a, b\",\"192.0.2.1, ::1\",2.5 Mbit/s\n",
        "Customers\nExport of \"May\n\nsep=;\nName;IP;Down Max [kbit/s]\n;;\na, "
        "b;192.0.2.1,::1;2500",
        "down_max_mbps\tIPv6\tCustomer\tAddress\tIPv4\n2,5\t::1\ta, b\t1 High St\t192.0.2.1\n",
        "# name,addresses,Download (Mbps),note\n# x,192.0.2.1\n"
        "\"a, b\" , 192.0.2.1 ::1 192.0.2.1, \"2,5\", \"two\nlines\",,\n",
        "name|addresses|DOWN-MAX IN GBIT/S\na, b|::1;192.0.2.1|2500kbps\n"
        "name|addresses|DOWN-MAX IN GBIT/S\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct subscribers *subscribers AUTO_SUBSCRIBERS = parsed(files[i], DIRECTION_DOWN);
        assert_int_equal(subscribers->count, 2);
        assert_int_equal(subscribers->prefix_count, 2);
        assert_int_equal(leaf(subscribers, "a, b").max_bps, 2500000);
    }
}

TEST(all_faults_are_told_at_once_in_the_order_of_their_lines)
{
    refused(HEADINGS "a,nroth,192.0.2.0/24,7\n"
                     "A\n"
                     "b,c,192.0.2.9/24,5-8\n"
                     "c,b,,,2 Mbit/s,1,,5\n"
                     "north,,,,,0\n"
                     "d,,192.0.2.256,4095,,,,1 kpps\n"
                     ",north\n"
                     "e,,192.0.3.1,192.0.3.2,,,,,1\n");
    static const char *const faults[] = {
        "f:2: the parent 'nroth' has no row; did you mean 'north'?",
        "f:3: the name 'A' is already on line 2",
        "f:4: 192.0.2.0/24 already belongs to 'a' on line 2",
        "f:4: VLAN 7 already belongs to 'a' on line 2",
        "f:4: a loop",
        "f:5: down-min (2 Mbit/s) is above down-max (1)",
        "f:5: up-max: '5' has no unit",
        "f:6: down-max: 0 could mean",
        "f:7: up-max: '1 kpps' counts packets",
        "f:7: addresses: ",
        "f:7: vlans: '4095' is not a VLAN",
        "f:8: the row has no name",
        "f:9: the row has 9 cells under 8 headings",
    };
    const char *line = told;
    for (size_t i = 0; i < COUNT_OF(faults); i++, line = strchr(line, '\n') + 1)
        if (strncmp(line, faults[i], strlen(faults[i])) != 0)
            fail_msg("expected %s\nin %s", faults[i], told);
    assert_string_equal(line, "");
}

TEST(what_has_two_meanings_is_refused)
{
    assert_contains(refused("name;down-max (kbit/s)\na;1.500\n").text,
                    "f:2: down-max: '1.500' could");
    assert_contains(refused("name;vlans\na;100,7\n").text, "two tags or two VLANs");
    assert_contains(refused("name,down-max (MB/s)\n").text, "may mean bytes");
    assert_contains(refused("name,parent,donw-max\n").text, "did you mean 'down-max'?");
    assert_contains(refused("name,up-max,Upload Max\n").text, "second up-max column");
    assert_contains(refused("a,,192.0.2.1\n").text, "has no row of headings");
}

static char *repeated(const char *headings, const char *row, uint32_t count)
{
    char *text = must_allocate(count + 1, 64), *end = stpcpy(text, headings);
    for (uint32_t i = 0; i < count; i++)
        end += sprintf(end, row, i, i + 1);
    return text;
}

TEST(limits_end_the_reading)
{
    char *faulty AUTO_FREE = repeated("name,addresses\n", "%u,x%u\n", 2 * MAX_NOTES);
    assert_contains(refused(faulty).text, "\nand over 9");
    char *deep AUTO_FREE = repeated("name,parent\n0\n", "%2$u,%1$u\n", MAX_TREE_LEVELS);
    assert_contains(refused(deep).text, "f:34: '32' is below the limit of 32 levels");
    char *wide AUTO_FREE = repeated("name,vlans\n", "%u,%u.1-4094\n", 600);
    assert_contains(refused(wide).text, "f:490: the file passes the limit of 2000000 addresses");
}

TEST(minima_are_scaled_to_the_lowest_cap_above_them)
{
    struct subscribers *subscribers AUTO_SUBSCRIBERS =
        parsed("name,parent,vlans,down-min (Mbit/s),down-max (Mbit/s)\n"
               "link,,,,30\nmast,link,,,100\na,mast,1,40\nb,mast,2,20\nc,,3,600\nd,,4,1400\n",
               DIRECTION_DOWN);
    assert_int_equal(leaf(subscribers, "a").min_bps, 20 * MBIT);
    assert_int_equal(leaf(subscribers, "b").min_bps, 10 * MBIT);
    assert_int_equal(leaf(subscribers, "c").min_bps, 300 * MBIT);
    assert_contains(told, "f:3: the minima under node mast add up to 60 Mbit/s, where 30 fit");
    assert_contains(told, "under the port add up to 2000");
}

TEST(what_has_no_effect_is_warned_of)
{
    subscribers_free(parsed("name,plan,down-max\na\nTotal\n", DIRECTION_UP));
    assert_contains(told, "f:1: the column 'plan' is not used");
    assert_contains(told, "f:1: there is no column up-max");
    assert_contains(told, "f:2: 'a' has no address");
    assert_contains(told, "f:3: 'total' is read as a subscriber");
}

TEST(indices_follow_names_from_one_file_to_the_next)
{
    struct subscribers *old AUTO_SUBSCRIBERS =
        parsed("name,parent,vlans\na,,1\ngone,,2\nb,n,3\nn\n", DIRECTION_DOWN);
    struct subscribers *new AUTO_SUBSCRIBERS =
        parsed("name,parent,vlans\nB,a,3\nn,,4\na,,1\n", DIRECTION_DOWN);
    uint32_t *map AUTO_FREE = subscribers_map(old, new);
    assert_int_equal(map[subscribers_find_leaf(old, "a")], subscribers_find_leaf(new, "a"));
    assert_int_equal(map[subscribers_find_leaf(old, "b")], subscribers_find_leaf(new, "b"));
    assert_int_equal(map[subscribers_find_leaf(old, "gone")], NO_NODE);
    assert_int_equal(map[subscribers_find_node(old, "n")], NO_NODE);
    assert_int_equal(map[old->fallback], new->fallback);
}

static void assert_edit(const char *name, const char *column, const char *value, const char *want)
{
    struct error error;
    char *text AUTO_FREE = subscribers_edit("Title\nname;IPv4;IPv6\n a ; 192.0.2.1;::1\n# b\nc",
                                            name, column, value, &error);
    assert_contains(text ? text : error.text, want);
}

TEST(an_edit_changes_one_row)
{
    assert_edit("A", "addresses", "::2; ::3", "Title\nname;IPv4;IPv6\na;\"::2; ::3\";\n# b\nc");
    assert_edit("b", "parent", "a", "IPv6;parent\n a ; 192.0.2.1;::1\n# b\nc\nb;;;a\n");
    assert_edit("a", NULL, NULL, "Title\nname;IPv4;IPv6\n# b\nc");
    assert_edit("b", NULL, NULL, "there is no subscriber called 'b'");
    assert_edit("a", "prent", "c", "did you mean 'parent'?");
}

#define DEVICE_HEADINGS                                                                        \
    "Circuit ID,Circuit Name,Device ID,Device Name,Parent Node,Parent Node ID,Anchor Node ID," \
    "MAC,IPv4,IPv6,Download Min Mbps,Upload Min Mbps,Download Max Mbps,Upload Max Mbps,Comment\n"

static bool import(const char *devices, struct imported *imported, struct error *error)
{
    static const char network[] =
        "{\"Hill\": {\"downloadBandwidthMbps\": 900, \"uploadBandwidthMbps\": 90.5, \"children\": {"
        "\"Group\": {\"virtual\": true, \"children\": {\"Mast\": {\"id\": \"x:1\","
        "\"downloadBandwidthMbps\": 200, \"uploadBandwidthMbps\": 50}}}}}}";
    return libreqos_import(scratch_file(devices, strlen(devices)),
                           scratch_file(network, strlen(network)), imported, error);
}

TEST(libreqos_circuits_become_subscribers)
{
    struct imported imported;
    struct error error;
    assert_true(import(DEVICE_HEADINGS
                       "7,\"1, Lane\",1,d,,,x:1,,\"192.0.2.1, 192.0.2.2\",,1,2,30,4\n"
                       "hill,,2,d,Group,,192.0.2.3,2001:db8::/56,0.5,0.5,2.5,1,\n"
                       "7,,3,d,Mast,,,,,2001:db8:1::/56,1,2,99,4,\n"
                       "8,,4,d,Lost,,192.0.2.4,,1,1,2,2,note,cake\n",
                       &imported, &error));
    char *rows AUTO_FREE = json_dumps(imported.rows, JSON_COMPACT);
    for (char *at = rows; (at = strchr(at, '"'));)
        *at = '\'';
    assert_contains(rows, "[{'name':'Hill','parent':'','down-max':900,'up-max':90.5},"
                          "{'name':'Mast','parent':'Hill','down-max':200,'up-max':50},"
                          "{'name':'7','parent':'Mast','down-min':'1','up-min':'2','down-max':'30',"
                          "'up-max':'4','comment':'1, Lane',"
                          "'addresses':'192.0.2.1, 192.0.2.2, 2001:db8:1::/56'},"
                          "{'name':'hill (2)','parent':'Hill','down-min':'0.5','up-min':'0.5',"
                          "'down-max':'2.5','up-max':'1','comment':'',"
                          "'addresses':'192.0.2.3, 2001:db8::/56'},{'name':'8','parent':'',");
    *told = '\0';
    notes_tell(&imported.warnings, tell, NULL);
    assert_contains(told, ":4: circuit 7 has another down-max");
    assert_contains(told, ":5: no network.json has the node 'Lost'");
    imported_free(&imported);
}

TEST(libreqos_faults_name_their_lines)
{
    struct imported imported;
    struct error error;
    assert_false(import(DEVICE_HEADINGS "1,,,,,,,,192.0.2.1,,1,1,2,2\n2,,,,,,,,192.0.2.1,,1,1,2,2\n"
                                        "3,,,,,,,,192.0.2.3,,1,1,fast,2\n",
                        &imported, &error));
    assert_contains(error.text, ":3: 192.0.2.1");
    assert_contains(error.text, "already belongs to circuit 1 on line 2");
    assert_contains(error.text, ":4: down-max: 'fast' is not a number");
    imported_free(&imported);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_in_any_order_become_a_tree_with_parents_first),
        cmocka_unit_test(a_file_reads_the_same_however_it_was_saved),
        cmocka_unit_test(all_faults_are_told_at_once_in_the_order_of_their_lines),
        cmocka_unit_test(what_has_two_meanings_is_refused),
        cmocka_unit_test(limits_end_the_reading),
        cmocka_unit_test(minima_are_scaled_to_the_lowest_cap_above_them),
        cmocka_unit_test(what_has_no_effect_is_warned_of),
        cmocka_unit_test(indices_follow_names_from_one_file_to_the_next),
        cmocka_unit_test(an_edit_changes_one_row),
        cmocka_unit_test(libreqos_circuits_become_subscribers),
        cmocka_unit_test(libreqos_faults_name_their_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
