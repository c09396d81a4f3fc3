/*
 * A trie whose nodes span only the addresses that their prefixes use, in equal slots, with about
 * as many slots as prefixes. A slot holds a value or leads to another node. So a pool of
 * subscribers is one array, however long its addresses are, and a lookup takes two or three steps.
 */
#include "dataplane/packet/prefixes.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

/* An address as a number. IPv4 takes the low 32 bits. */
typedef unsigned __int128 number __attribute__((aligned(4), may_alias));

/* One more slot follows the last, for every address outside the span. */
struct node {
    number first;
    uint32_t shift, count; /* there are `count` slots of 2^shift addresses */
    uint32_t slots[];
} __attribute__((may_alias));

/* Marks a slot whose other bits are the place of a node in `words`. */
static const uint32_t LEADS_ON = (uint32_t)MAX_PREFIX_VALUE + 1;

enum { SLOTS_PER_PREFIX = 4, SPARE_SLOTS = 4 };

struct prefix_table {
    uint32_t *words;
    size_t used, capacity;
    uint32_t none, ipv4, ipv6; /* the last two are as slots */
    enum prefix_overlap overlap;
};

static inline number number_of(const uint8_t *address, uint32_t version)
{
    if (version == 4) {
        uint32_t word;
        memcpy(&word, address, sizeof word);
        return __builtin_bswap32(word);
    }
    uint64_t halves[2];
    memcpy(halves, address, sizeof halves);
    return (number)__builtin_bswap64(halves[0]) << 64 | __builtin_bswap64(halves[1]);
}

static uint32_t host_bits(const struct prefix *prefix)
{
    return (prefix->version == 4 ? 32U : 128U) - prefix->length;
}

static number first_of(const struct prefix *prefix)
{
    return number_of(prefix->address, prefix->version);
}

static number last_of(const struct prefix *prefix)
{
    const uint32_t bits = host_bits(prefix);
    return first_of(prefix) | (bits ? ~(number)0 >> (128 - bits) : 0);
}

bool prefix_holds(const struct prefix *outer, const struct prefix *inner)
{
    return outer->version == inner->version && first_of(outer) <= first_of(inner) &&
           last_of(inner) <= last_of(outer);
}

static int compare(const void *left, const void *right)
{
    const struct prefix *a = left, *b = right;
    if (a->version != b->version)
        return a->version - b->version;
    const number x = first_of(a), y = first_of(b);
    if (x != y)
        return x < y ? -1 : 1;
    if (a->length != b->length)
        return a->length - b->length;
    return (a->value > b->value) - (a->value < b->value);
}

void prefixes_sort(struct prefix prefixes[], size_t count)
{
    if (count)
        qsort(prefixes, count, sizeof *prefixes, compare);
}

static inline struct node *node_at(const struct prefix_table *table, uint32_t slot)
{
    return (struct node *)&table->words[slot & ~LEADS_ON];
}

/* The finest slots that the prefixes can use and their number pays for, all set to `value`. */
static uint32_t add_node(struct prefix_table *table, const struct prefix sorted[], size_t count,
                         uint32_t value)
{
    const number first = first_of(&sorted[0]);
    number last = 0;
    uint32_t shift = 127;
    for (size_t i = 0; i < count; i++) {
        const number end = last_of(&sorted[i]);
        last = end > last ? end : last;
        shift = min32(shift, host_bits(&sorted[i]));
    }
    while (shift < 127 &&
           (last >> shift) - (first >> shift) >= SLOTS_PER_PREFIX * count + SPARE_SLOTS)
        shift++;
    const uint32_t slots = (uint32_t)((last >> shift) - (first >> shift)) + 1;

    const uint32_t place = (uint32_t)table->used;
    table->used += sizeof(struct node) / sizeof(uint32_t) + slots + 1;
    if (table->used > table->capacity) {
        table->capacity = 2 * table->used;
        table->words = must_resize(table->words, table->capacity * sizeof(uint32_t));
    }
    struct node *node = node_at(table, place);
    *node = (struct node){first >> shift << shift, shift, slots};
    for (uint32_t i = 0; i <= slots; i++)
        node->slots[i] = value;
    return place | LEADS_ON;
}

/* In sorted order a prefix comes after all that hold it, so it may simply paint over them. */
static uint32_t build(struct prefix_table *table, const struct prefix sorted[], size_t count,
                      uint32_t inherited)
{
    if (count == 0)
        return inherited;
    const uint32_t self = add_node(table, sorted, count, inherited);
    const number first = node_at(table, self)->first;
    const uint32_t shift = node_at(table, self)->shift;
    for (size_t i = 0, next = 1; i < count; i = next++) {
        const uint32_t slot = (uint32_t)((first_of(&sorted[i]) - first) >> shift);
        uint32_t *slots = node_at(table, self)->slots;
        if (host_bits(&sorted[i]) >= shift) {
            const uint32_t last = (uint32_t)((last_of(&sorted[i]) - first) >> shift);
            uint32_t value = sorted[i].value;
            for (; next < count && prefix_same(&sorted[next], &sorted[i]); next++)
                value |= table->overlap == PREFIX_VALUES_UNITE ? sorted[next].value : 0;
            for (uint32_t s = slot; s <= last; s++)
                slots[s] = value | (table->overlap == PREFIX_VALUES_UNITE ? slots[s] : 0);
            continue;
        }
        while (next < count && (first_of(&sorted[next]) - first) >> shift == slot)
            next++;
        const uint32_t child = build(table, sorted + i, next - i, slots[slot]);
        node_at(table, self)->slots[slot] = child; /* `words` may have moved */
    }
    return self;
}

struct prefix_table *prefix_table_create(const struct prefix sorted[], size_t count,
                                         enum prefix_overlap overlap, uint32_t none)
{
    struct prefix_table *table = must_allocate(1, sizeof *table);
    table->none = table->ipv4 = table->ipv6 = none;
    table->overlap = overlap;
    if (count == 0)
        return table;
    size_t ipv4_count = 0;
    while (ipv4_count < count && sorted[ipv4_count].version == 4)
        ipv4_count++;
    table->ipv4 = build(table, sorted, ipv4_count, none);
    table->ipv6 = build(table, sorted + ipv4_count, count - ipv4_count, none);
    table->words = must_resize(table->words, prefix_table_bytes(table));
    return table;
}

void prefix_table_destroy(struct prefix_table *table)
{
    if (table)
        free(table->words);
    free(table);
}

size_t prefix_table_bytes(const struct prefix_table *table)
{
    return table->used * sizeof(uint32_t);
}

static inline const uint32_t *slot_for(const struct node *node, const struct address_view *address)
{
    uint64_t index;
    if (address->version == 4) {
        index = ((uint64_t)number_of(address->bytes, 4) - (uint64_t)node->first) >> node->shift;
    } else {
        const number wide = (number_of(address->bytes, 6) - node->first) >> node->shift;
        index = wide >> 64 ? UINT64_MAX : (uint64_t)wide;
    }
    return &node->slots[index < node->count ? index : node->count];
}

void prefix_table_find(const struct prefix_table *table, const struct address_view addresses[],
                       uint32_t count, uint32_t values[])
{
    uint8_t open[PREFIX_BURST]; /* the lookups that have not reached a value */
    const uint32_t *slots[PREFIX_BURST];
    uint32_t open_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t version = addresses[i].version;
        values[i] = version == 4 ? table->ipv4 : version == 6 ? table->ipv6 : table->none;
        open[open_count] = (uint8_t)i;
        open_count += values[i] >= LEADS_ON;
    }
    /* No branch depends on what is loaded, so the processor has many loads under way at once. */
    while (open_count) {
        for (uint32_t n = 0; n < open_count; n++) {
            slots[n] = slot_for(node_at(table, values[open[n]]), &addresses[open[n]]);
            __builtin_prefetch(slots[n]);
        }
        uint32_t left = 0;
        for (uint32_t n = 0; n < open_count; n++) {
            const uint32_t value = values[open[n]] = *slots[n];
            __builtin_prefetch(node_at(table, value >= LEADS_ON ? value : 0));
            open[left] = open[n];
            left += value >= LEADS_ON;
        }
        open_count = left;
    }
}
