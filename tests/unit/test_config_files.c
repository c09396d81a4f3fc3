/* The files that a config names: finding, reading, sharing, editing and writing them. */
#include "tests/unit/support.h"

#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/base/file.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/subscribers.h"

#define WAN "[port wan]\nrate = 8 Mbit/s\nbuffer = 10\n"

static struct error error;

static void put(const char *path, const char *text)
{
    assert_true(file_write_text(path, text, &error));
}

static int enter_folder(void **state)
{
    const char *parent = getenv("TMPDIR");
    *state = must_format("%s/weir-test-XXXXXX", parent ? parent : "/tmp");
    if (!mkdtemp(*state) || chdir(*state) || mkdir("etc", 0700))
        return -1;
    put("etc/wan.ini", WAN "subscribers = people.csv ; from billing\n[class a]\n"
                           "destination = ::1, @\"my list.txt\", 10.0.0.1\n[class b]\n");
    put("etc/people.csv", "name,addresses,down-max\nflat.1,192.0.2.1,2 Mbit/s\n");
    put("etc/my list.txt", "198.19.0.0/16\n");
    return 0;
}

static int remove_entry(const char *path, const struct stat *status __attribute__((unused)),
                        int kind __attribute__((unused)), struct FTW *walk __attribute__((unused)))
{
    return remove(path);
}

static int remove_folder(void **state)
{
    char *folder AUTO_FREE = *state;
    return chdir("/") || nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

__attribute__((returns_nonnull)) static struct config *valid(struct config *config)
{
    assert_string_equal(config ? "" : error.text, "");
    if (!config)
        abort();
    return config;
}

#define EDIT(config, ...)                                   \
    config_edit(config, (const char *const[]){__VA_ARGS__}, \
                COUNT_OF(((const char *[]){__VA_ARGS__})), &error)

static size_t prefixes_in(const struct config *config)
{
    return config->ports[0].endpoints->prefix_counts[DESTINATION];
}

static uint64_t plan_of(const struct config *config, const char *name)
{
    struct engine_rules rules;
    port_engine_rules(&config->ports[0], &rules);
    const uint32_t leaf = subscribers_find_leaf(config->ports[0].subscribers, name);
    return leaf < rules.node_count ? rules.nodes[leaf].max_bps : 0;
}

static void count_note(void *count, const char *text __attribute__((unused)))
{
    ++*(uint32_t *)count;
}

TEST(an_empty_list_draws_a_warning)
{
    uint32_t warnings[2] = {0};
    for (uint32_t i = 0; i < 2; i++) {
        struct config *config AUTO_CONFIG = valid(config_read("etc/wan.ini", &error));
        config_warnings(config, count_note, &warnings[i]);
        put("etc/my list.txt", "\n");
    }
    assert_int_equal(warnings[1], warnings[0] + 1);
}

TEST(policing_a_tree_with_nodes_draws_a_warning)
{
    put("etc/people.csv", "name,parent,addresses,down-max\nnorth,,,2 Mbit/s\na,north,::1,\n");
    struct config *shaped AUTO_CONFIG = valid(config_read("etc/wan.ini", &error));
    struct config *policed AUTO_CONFIG = valid(EDIT(shaped, "subscriber-mode=police"));
    uint32_t warnings[2] = {0};
    config_warnings(shaped, count_note, &warnings[0]);
    config_warnings(policed, count_note, &warnings[1]);
    assert_int_equal(warnings[1], warnings[0] + 1);
}

TEST(a_list_reads_however_it_was_saved)
{
    put("etc/my list.txt", "\xef\xbb\xbfIPv4 prefixes\r\n\r\n# note\r\n\"198.19.0.0/16\",\r\n"
                           " 192.0.2.0/24 ; SBL1\r\n2001:db8::/32\t2001:db8::1 // two\r\n");
    struct config *config AUTO_CONFIG = valid(config_read("etc/wan.ini", &error));
    assert_int_equal(prefixes_in(config), 6);
    put("etc/my list.txt", "198.19.0.0/16\n\noffice\n");
    assert_null(config_read("etc/wan.ini", &error));
    assert_contains(error.text, "etc/wan.ini:6: destination: my list.txt:3: 'office' is not");
    put("etc/my list.txt", "name,age\nann,12\n");
    assert_null(config_read("etc/wan.ini", &error));
    put("etc/my list.txt", "10.0.0.0 255.0.0.0\n");
    assert_null(config_read("etc/wan.ini", &error));
    assert_contains(error.text, "is a netmask");
    put("etc/my list.txt", "10.0.0.0/8,office\n");
    assert_null(config_read("etc/wan.ini", &error));
    assert_contains(error.text, "put # before a note");
    put("etc/my list.txt", "ann\nbob\n");
    assert_null(config_read("etc/wan.ini", &error));
    assert_true(remove("etc/my list.txt") == 0 && mkfifo("etc/my list.txt", 0600) == 0);
    assert_null(config_read("etc/wan.ini", &error));
    assert_contains(error.text, "is not a plain file");
}

TEST(a_class_takes_a_hundred_thousand_prefixes)
{
    enum { COUNT = 100000 };
    char *text AUTO_FREE = must_allocate(COUNT, sizeof "100.255.255.255\n"), *at = text;
    for (uint32_t i = 0; i < COUNT; i++)
        at += sprintf(at, "100.%u.%u.%u\n", i >> 15, i >> 7 & 255, i << 1 & 255);
    const struct config_source source = {.origin = "etc/wan.ini",
                                         .files = &(struct named_file){"my list.txt", text},
                                         .file_count = 1};
    struct config *config AUTO_CONFIG = valid(config_load(&source, &error));
    assert_int_equal(prefixes_in(config), COUNT + 2);
}

TEST(an_edit_shares_the_tables_and_reads_only_a_file_that_it_names)
{
    struct config *first = valid(config_read("etc/wan.ini", &error));
    const struct port_config port = first->ports[0];
    put("etc/my list.txt", "");
    assert_int_equal(remove("etc/people.csv") | chdir("etc"), 0);
    struct config *second AUTO_CONFIG = valid(EDIT(first, "buffer=20"));
    config_free(first);
    assert_ptr_equal(second->ports[0].endpoints, port.endpoints);
    assert_ptr_equal(second->ports[0].subscribers, port.subscribers);
    assert_int_equal(plan_of(second, "flat.1"), 2000000);

    struct config *third AUTO_CONFIG =
        valid(EDIT(second, "a.destination=@\"my list.txt\" ::2", "direction=up"));
    assert_int_equal(prefixes_in(third), 1);
    assert_ptr_not_equal(third->ports[0].subscribers, port.subscribers);
    assert_null(EDIT(second, "subscribers=people.csv"));
}

TEST(a_reload_shares_only_what_is_the_same)
{
    struct config *first AUTO_CONFIG = valid(config_read("etc/wan.ini", &error));
    put("etc/my list.txt", "198.18.0.0/16\n");
    struct config *second AUTO_CONFIG = valid(
        config_load(&(struct config_source){.origin = "etc/wan.ini", .previous = first}, &error));
    assert_ptr_equal(second->ports[0].subscribers, first->ports[0].subscribers);
    assert_ptr_not_equal(second->ports[0].endpoints, first->ports[0].endpoints);
}

TEST(assignments_add_change_and_remove_subscribers)
{
    struct config *first AUTO_CONFIG = valid(config_read("etc/wan.ini", &error));
    struct config *second AUTO_CONFIG = valid(
        EDIT(first, "wan.subscribers.flat.1.down-max=3 Mbit/s",
             "subscribers.shop.addresses=192.0.2.2, ::5", "subscribers.shop.down-max=4 Mbit/s"));
    assert_int_equal(plan_of(second, "flat.1"), 3000000);
    assert_int_equal(plan_of(second, "shop"), 4000000);
    struct config *third AUTO_CONFIG = valid(EDIT(second, "subscribers.flat.1="));
    assert_int_equal(plan_of(third, "flat.1"), 0);
    assert_int_equal(plan_of(third, "shop"), 4000000);
    assert_null(EDIT(first, "subscribers.shop.addresses=192.0.2.1"));
    assert_null(EDIT(first, "subscribers.shop=1"));
    assert_null(EDIT(first, "subscribers.shop.addresses=::5", "subscribers=people.csv"));
}

static struct config *written_and_read(const struct config *config, const char *path,
                                       uint32_t copies)
{
    uint32_t notes = 0;
    assert_true(config_write(config, path, count_note, &notes, &error));
    assert_int_equal(notes, copies);
    return valid(config_read(path, &error));
}

TEST(a_written_config_reads_the_same_and_replaces_no_other_file)
{
    struct config *first AUTO_CONFIG = valid(config_read("etc/wan.ini", &error));
    struct config *beside AUTO_CONFIG = written_and_read(first, "etc/other.ini", 0);
    assert_string_equal(beside->text, first->text);

    put("out.people.csv", "somebody's own");
    struct config *edited AUTO_CONFIG = valid(EDIT(first, "subscribers.flat.1.down-max=3 Mbit/s"));
    struct config *away AUTO_CONFIG = written_and_read(edited, "out.ini", 2);
    assert_contains(away->text, "subscribers = out.2.people.csv ; from billing\n");
    assert_contains(away->text, "destination = ::1, @out.my_list.txt, 10.0.0.1\n");
    assert_int_equal(plan_of(away, "flat.1"), 3000000);

    struct config *again AUTO_CONFIG = valid(EDIT(away, "subscribers.flat.1.down-max=5 Mbit/s"));
    struct config *in_place AUTO_CONFIG = written_and_read(again, "out.ini", 1);
    assert_contains(in_place->text, "subscribers = out.3.people.csv");
    assert_int_equal(plan_of(in_place, "flat.1"), 5000000);
}

#define IN_A_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_folder, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_A_FOLDER(an_empty_list_draws_a_warning),
        IN_A_FOLDER(policing_a_tree_with_nodes_draws_a_warning),
        IN_A_FOLDER(a_list_reads_however_it_was_saved),
        IN_A_FOLDER(a_class_takes_a_hundred_thousand_prefixes),
        IN_A_FOLDER(an_edit_shares_the_tables_and_reads_only_a_file_that_it_names),
        IN_A_FOLDER(a_reload_shares_only_what_is_the_same),
        IN_A_FOLDER(assignments_add_change_and_remove_subscribers),
        IN_A_FOLDER(a_written_config_reads_the_same_and_replaces_no_other_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
