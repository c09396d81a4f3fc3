#include "dataplane/measure/splits.h"

#include <string.h>

#include "dataplane/base/util.h"

/* Rows up to which a new one may have both a leader and a context, and a context at all. */
enum { LEADER_ROWS = MAX_SPLIT_ROWS / 16 * 5, CONTEXT_ROWS = MAX_SPLIT_ROWS / 16 * 6 };

/* Twice the lighter half's share. The first bin is an empty half alone, the last an even split. */
static const float share_edges[SHARES + 1] = {0,     0,     0.02F, 0.06F,  0.13F,  0.22F, 0.32F,
                                              0.42F, 0.52F, 0.61F, 0.69F,  0.76F,  0.83F, 0.885F,
                                              0.93F, 0.96F, 0.98F, 0.992F, 0.998F, 1,     1};

static uint32_t share_bin(uint64_t lighter, uint64_t packets)
{
    if (lighter == 0 || 2 * lighter == packets)
        return lighter ? SHARES - 1 : 0;
    const float share = 2 * (float)lighter / (float)packets;
    uint32_t bin = SHARES - 2;
    while (share < share_edges[bin])
        bin--;
    return bin;
}

uint32_t split_of(uint64_t first_half, uint64_t packets)
{
    const uint64_t second = packets - first_half;
    return first_half > second ? SHARES + share_bin(second, packets)
                               : share_bin(first_half, packets);
}

double split_share(uint32_t split)
{
    /* A little toward the even side of the bin, where most of its windows are. */
    const double lighter =
        (0.47 * share_edges[split % SHARES] + 0.53 * share_edges[split % SHARES + 1]) / 2;
    return split < SHARES ? lighter : 1 - lighter;
}

static uint32_t contrast(uint64_t neighbour, uint64_t packets)
{
    const uint64_t scaled = 20 * neighbour;
    return (scaled >= 8 * packets) + (scaled >= 17 * packets) + (scaled >= 30 * packets);
}

static uint32_t level_of(uint64_t packets)
{
    if (packets < 16)
        return (uint32_t)packets;
    /* The place of the top bit, with the two bits after it, is a logarithm in quarters. */
    const uint32_t octave = 63 - (uint32_t)__builtin_clzll(packets);
    return min32(4 * octave + (uint32_t)(packets >> (octave - 2)) % 4, LEVELS - 1);
}

struct split_key split_key(const struct split_window *window, bool *mirrored)
{
    const uint32_t early = contrast(window->before, window->packets);
    const uint32_t late = contrast(window->after, window->packets);
    const uint32_t low = min32(early, late), high = max32(early, late);
    *mirrored = early > late;
    return (struct split_key){window->scale, level_of(window->packets), window->leader,
                              high * (high + 1) + 2 * low + window->index % 2};
}

/* The key's slot, or the empty one where it would go. */
static uint32_t slot_of(const struct split_table *table, struct split_key key)
{
    uint32_t bits = 0;
    memcpy(&bits, &key, sizeof key);
    uint32_t slot = (bits * UINT64_C(0x9e3779b97f4a7c15) >> 40) % COUNT_OF(table->slots);
    while (table->slots[slot] &&
           memcmp(&table->rows[table->slots[slot] - 1].key, &key, sizeof key) != 0)
        slot = (slot + 1) % COUNT_OF(table->slots);
    return slot;
}

const struct split_row *split_find(const struct split_table *table, struct split_key key)
{
    const uint32_t row = table->slots[slot_of(table, key)];
    return row ? &table->rows[row - 1] : NULL;
}

static struct split_row *make_within(struct split_table *table, struct split_key key, uint32_t most)
{
    uint16_t *row = &table->slots[slot_of(table, key)];
    if (!*row && table->row_count < most) {
        table->rows[table->row_count++] = (struct split_row){.key = key};
        *row = (uint16_t)table->row_count;
    }
    return *row ? &table->rows[*row - 1] : NULL;
}

struct split_row *split_make(struct split_table *table, struct split_key key)
{
    return make_within(table, key, MAX_SPLIT_ROWS);
}

void split_count(struct split_table *table, const struct split_window *window, uint64_t first_half)
{
    bool mirrored = false;
    struct split_key key = split_key(window, &mirrored);
    struct split_row *row = make_within(table, key, LEADER_ROWS);
    const bool alone = key.leader >= CLASS_ALONE;
    key.leader = alone ? key.leader : ANY_LEADER;
    row = row || alone ? row : make_within(table, key, CONTEXT_ROWS);
    key.context = ANY_CONTEXT;
    row = row ? row : make_within(table, key, alone ? CROWDED_ROWS : MAX_SPLIT_ROWS);

    const uint64_t first = mirrored ? window->packets - first_half : first_half;
    if (row)
        row->counts[split_of(first, window->packets)]++;
}
