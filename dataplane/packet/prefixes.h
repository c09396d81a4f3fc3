/* A table of IPv4 and IPv6 prefixes. Never changed once built, so any core may read it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PREFIX_BURST = 64, MAX_PREFIX_VALUE = INT32_MAX };

struct prefix {
    uint8_t address[16]; /* as on the wire; every bit past the length is 0 */
    uint8_t length;
    uint8_t version; /* 4 or 6 */
    uint32_t value;
};

/* What an address gets when several prefixes hold it. */
enum prefix_overlap { LONGEST_PREFIX_WINS, PREFIX_VALUES_UNITE };

/* Orders by version, address, length and value, so that repeats are neighbours. */
void prefixes_sort(struct prefix prefixes[], size_t count);

static inline bool prefix_same(const struct prefix *a, const struct prefix *b)
{
    return __builtin_memcmp(a, b, offsetof(struct prefix, version) + 1) == 0;
}

bool prefix_holds(const struct prefix *outer, const struct prefix *inner);

struct prefix_table;

/* Takes sorted prefixes, and does not keep them. An address in none of them gets `none`. */
struct prefix_table *prefix_table_create(const struct prefix sorted[], size_t count,
                                         enum prefix_overlap overlap, uint32_t none);
void prefix_table_destroy(struct prefix_table *table);
size_t prefix_table_bytes(const struct prefix_table *table);

/* An address as it lies in a packet. A version of 0 stands for no address, and gets `none`. */
struct address_view {
    const uint8_t *bytes;
    uint32_t version;
};

/* Looks up to PREFIX_BURST addresses up side by side, so that their cache misses overlap. */
void prefix_table_find(const struct prefix_table *table, const struct address_view addresses[],
                       uint32_t count, uint32_t values[]);
