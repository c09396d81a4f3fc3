/* Prefixes as they are written, and their table beside a plain search. */
#include "tests/unit/support.h"

#include <string.h>

#include "dataplane/config/addresses.h"

TEST(prefixes_read_as_people_write_them)
{
    static const char *const cases[][2] = {
        {"192.0.2.7", "192.0.2.7/32"},
        {"192.0.2.255/27", "192.0.2.224/27"},
        {"192.0.2.7/255.255.255.0", "192.0.2.0/24"},
        {"1.2.3.4/0", "0.0.0.0/0"},
        {"2001:DB8:FFFF::1/33", "2001:db8:8000::/33"},
        {"::1", "::1/128"},
        {"192.0.2.0/33", "has a wrong length"},
        {"192.0.2.0/", "has a wrong length"},
        {"192.0.2.0/0.0.0.255", "has a wrong length"},
        {"192.0.2.0/4294967320", "has a wrong length"},
        {"192.000.002.001", "without leading zeros"},
        {"255.255.255.0", "is a netmask"},
        {"255.255.255.255", "255.255.255.255/32"},
        {"255.1.2.3", "255.1.2.3/32"},
        {"10/8", "is not an IP address"},
        {"192.0.2.1-192.0.2.9", "is not an IP address"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct prefix prefix;
        struct error error;
        if (parse_prefix(cases[i][0], &prefix, &error))
            assert_string_equal(format_prefix(&prefix).text, cases[i][1]);
        else
            assert_contains(error.text, cases[i][1]);
    }
}

static bool bit_of(const uint8_t address[], uint32_t bit)
{
    return address[bit / 8] >> (7 - bit % 8) & 1;
}

/* Shares its first bits with `like`, and then has random ones, or only ones, or only zeros. */
static struct prefix near(const struct prefix *like, bool is_address, uint64_t *seed)
{
    const uint32_t bits = like->version == 4 ? 32 : 128, fill = draw_below(seed, 4);
    const uint32_t shared = draw_below(seed, 2) ? like->length : draw_below(seed, bits + 1);
    struct prefix prefix = {.version = like->version,
                            .length = is_address ? bits : draw_below(seed, bits + 1)};
    for (uint32_t bit = 0; bit < prefix.length; bit++)
        if (bit < shared ? bit_of(like->address, bit) : fill < 2 ? fill : draw_below(seed, 2))
            prefix.address[bit / 8] |= 0x80 >> bit % 8;
    return prefix;
}

static uint32_t search(const struct prefix sorted[], size_t count, enum prefix_overlap overlap,
                       uint32_t value, const struct prefix *address)
{
    int32_t longest = -1;
    for (size_t i = 0; i < count; i++) {
        uint32_t same = 0;
        while (same < sorted[i].length &&
               bit_of(sorted[i].address, same) == bit_of(address->address, same))
            same++;
        const bool holds = sorted[i].version == address->version && same == sorted[i].length;
        assert_int_equal(prefix_holds(&sorted[i], address), holds);
        if (holds && overlap == PREFIX_VALUES_UNITE) {
            value |= sorted[i].value;
        } else if (holds && sorted[i].length > longest) {
            value = sorted[i].value;
            longest = sorted[i].length;
        }
    }
    return value;
}

TEST(the_table_agrees_with_a_plain_search)
{
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 300; round++) {
        const enum prefix_overlap overlap = round % 2;
        const uint32_t none = overlap == PREFIX_VALUES_UNITE ? 0 : MAX_PREFIX_VALUE;
        struct prefix all[2 + 100] = {{.version = 4}, {.version = 6}}, *prefixes = all + 2;
        const uint32_t count = draw_below(&seed, round % 3 ? 100 : 4);
        for (uint32_t i = 0; i < count; i++) {
            prefixes[i] = near(&all[draw_below(&seed, i + 2)], false, &seed);
            prefixes[i].value = overlap == PREFIX_VALUES_UNITE ? 1U << i % 31 : i;
        }
        prefixes_sort(prefixes, count);
        struct prefix_table *table = prefix_table_create(prefixes, count, overlap, none);
        struct prefix addresses[PREFIX_BURST];
        struct address_view views[PREFIX_BURST] = {{NULL, 0}};
        uint32_t values[PREFIX_BURST];
        for (uint32_t i = 1; i < PREFIX_BURST; i++) {
            addresses[i] = near(&all[draw_below(&seed, count + 2)], true, &seed);
            views[i] = (struct address_view){addresses[i].address, addresses[i].version};
        }
        prefix_table_find(table, views, PREFIX_BURST, values);
        assert_int_equal(values[0], none);
        for (uint32_t i = 1; i < PREFIX_BURST; i++)
            assert_int_equal(values[i], search(prefixes, count, overlap, none, &addresses[i]));
        prefix_table_destroy(table);
    }
}

TEST(a_pool_takes_one_slot_for_each_subscriber)
{
    enum { COUNT = 20000 };
    struct prefix *prefixes AUTO_FREE = must_allocate(COUNT, sizeof *prefixes);
    for (uint32_t i = 0; i < COUNT; i++) {
        const uint8_t high = i / 2 >> 8, low = (uint8_t)(i / 2);
        prefixes[i] = i % 2 ? (struct prefix){{100, 64, high, low}, 32, 4, i}
                            : (struct prefix){{0x20, 1, 0xd, 0xb8, 0, high, low}, 56, 6, i};
    }
    prefixes_sort(prefixes, COUNT);
    struct prefix_table *table = prefix_table_create(prefixes, COUNT, LONGEST_PREFIX_WINS, 0);
    assert_in_range(prefix_table_bytes(table), 4 * COUNT, 4 * COUNT + 100);
    prefix_table_destroy(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(prefixes_read_as_people_write_them),
        cmocka_unit_test(the_table_agrees_with_a_plain_search),
        cmocka_unit_test(a_pool_takes_one_slot_for_each_subscriber),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
