#include "dataplane/packet/profile.h"

#include <string.h>

enum {
    PACKETS_SHIFT = 36, /* `pending` has packets above this bit and bytes below */
    COARSE_SHIFT = 19,  /* windows of half a millisecond and more are always counted */
    SHORTEST_RUN = 4,   /* coarse windows in detail, so that the inner ones know their neighbours */
    /* Detail is paid for in elapsed time, which keeps it to a small share of the core. */
    NS_PER_TALLY = 2000,
    NS_PER_PACKET = 500,
    MOST_CREDIT_NS = 1000000000,
    /* Bursts this long mean that the core has no time to spare. */
    BUSY_BURST = 24,
    BUSY_PRICE = 8,
};

/* The first bin holds an empty half alone, and the last an even split alone. */
const float share_edges[SHARES + 1] = {0,     0,     0.02F, 0.06F,  0.13F,  0.22F, 0.32F,
                                       0.42F, 0.52F, 0.61F, 0.69F,  0.76F,  0.83F, 0.885F,
                                       0.93F, 0.96F, 0.98F, 0.992F, 0.998F, 1,     1};

static uint32_t contrast(double neighbour, double work)
{
    return (neighbour >= 0.71 * work) + (neighbour >= 1.41 * work);
}

struct split_place split_place(const struct profile_basis *basis, double before, double work,
                               double after)
{
    /* A float's exponent and its first two bits are a logarithm, in quarters. */
    const union {
        float value;
        int32_t bits;
    } units = {(float)(basis->by_bytes ? work / 64 : work)};
    const int32_t level = (units.bits >> 21) - 4 * 127;
    const uint32_t early = contrast(before, work), late = contrast(after, work);
    const uint32_t low = early < late ? early : late, high = early + late - low;
    return (struct split_place){.level = level < 0        ? 0
                                         : level < LEVELS ? level
                                                          : LEVELS - 1,
                                .context = high * (high + 1) / 2 + low,
                                .mirrored = early > late};
}

uint32_t (*split_row(struct split_table *table, uint32_t scale, uint32_t level))[SPLITS]
{
    uint16_t *row_of = table->row_of[scale];
    if (!row_of[level] && table->row_count < MAX_SPLIT_ROWS) {
        memset(table->rows[table->row_count], 0, sizeof table->rows[0]);
        row_of[level] = (uint16_t)++table->row_count;
    }
    for (uint32_t step = 0; step < LEVELS; step++) {
        if (step <= level && row_of[level - step])
            return table->rows[row_of[level - step] - 1];
        if (level + step < LEVELS && row_of[level + step])
            return table->rows[row_of[level + step] - 1];
    }
    return NULL;
}

static uint32_t share_bin(uint64_t lighter, uint64_t work)
{
    if (lighter == 0 || 2 * lighter == work)
        return lighter ? SHARES - 1 : 0;
    const float share = 2 * (float)lighter / (float)work;
    uint32_t bin = SHARES - 2;
    while (share < share_edges[bin])
        bin--;
    return bin;
}

/* At the ends of a run of detail, a fine window's neighbours were not counted. */
static bool neighbours_known(const struct profile *profile, uint32_t scale, uint64_t index)
{
    const uint32_t shift = profile->basis.shift + scale;
    return scale >= profile->coarse ||
           (index << shift > profile->detail_from && (index + 1) << shift < profile->detail_until);
}

static void count_last_split(struct profile *profile, uint32_t scale, uint64_t work_after)
{
    const __auto_type last = &profile->scales[scale].last;
    if (!last->halved || !neighbours_known(profile, scale, last->index))
        return;
    const struct split_place place = split_place(&profile->basis, (double)last->work_before,
                                                 (double)last->work, (double)work_after);
    uint32_t(*row)[SPLITS] = split_row(&profile->splits, scale, place.level);
    const uint64_t first = place.mirrored ? last->work - last->first_work : last->first_work;
    const uint64_t second = last->work - first;
    if (row)
        row[place.context][first > second ? SHARES + share_bin(second, last->work)
                                          : share_bin(first, last->work)]++;
}

/* `window` holds its first half, and `second` is about to join it. */
static void count_moments(struct profile_scale *window, const struct profile_scale *second,
                          const struct profile_basis *basis)
{
    uint64_t kinds = window->kinds | second->kinds;
    if ((kinds & (kinds - 1)) == 0)
        return;
    const double early = (double)window->work, late = (double)second->work;
    const double share = early / (early + late);
    while (kinds) {
        const uint32_t kind = take_kind(&kinds);
        const struct tally *one = &window->tallies[kind], *other = &second->tallies[kind];
        const double packets = (double)(one->packets + other->packets);
        const double work = basis_work(basis, packets, (double)(one->bytes + other->bytes));
        const double expected = share * packets, weight = 1 / packets;
        const double lean = (double)one->packets - packets / 2, trend = expected - packets / 2;
        /* How far its count in the first half could go each way, given the halves' work. */
        const double most = early < work ? early * packets / work : packets;
        const double least = late < work ? packets - late * packets / work : 0;
        const double apart = (most - expected) * (expected - least);
        const double shuffled = expected * (1 - share) * (1 - work / (early + late));
        double *moments = window->moments[kind];
        moments[WINDOW_SQUARED] += weight * trend * trend;
        moments[PRODUCT] += weight * trend * lean;
        moments[KIND_SQUARED] += weight * lean * lean;
        moments[SHUFFLED] += weight * shuffled;
        moments[APART] += weight * apart;
    }
}

static void join_parent(struct profile *profile, uint32_t scale)
{
    const struct profile_scale *half = &profile->scales[scale];
    struct profile_scale *parent = &profile->scales[scale + 1];
    if (parent->kinds)
        count_moments(parent, half, &profile->basis);
    else
        parent->first_work = half->index % 2 ? 0 : half->work;
    parent->index = half->index / 2;
    parent->halved = true;
    parent->work += half->work;
    parent->kinds |= half->kinds;
    for (uint64_t kinds = half->kinds; kinds;) {
        const uint32_t kind = take_kind(&kinds);
        parent->tallies[kind].packets += half->tallies[kind].packets;
        parent->tallies[kind].bytes += half->tallies[kind].bytes;
    }
}

static void charge(struct profile *profile, uint64_t ns)
{
    profile->credit -= (int64_t)ns * (profile->busy ? BUSY_PRICE : 1);
}

static void end_window(struct profile *profile, uint32_t scale)
{
    struct profile_scale *window = &profile->scales[scale];
    const bool adjacent = window->last.index + 1 == window->index;
    count_last_split(profile, scale, adjacent ? window->work : 0);
    window->last.work_before = adjacent ? window->last.work : 0;
    window->last.index = window->index;
    window->last.work = window->work;
    window->last.first_work = window->first_work;
    window->last.halved = window->halved;
    if (scale + 1 < SCALES)
        join_parent(profile, scale);

    uint64_t tallies = 1;
    for (; window->kinds; tallies++) {
        const uint32_t kind = take_kind(&window->kinds);
        struct tally *tally = &window->tallies[kind];
        window->recent[window->recent_count++ % RECENT_TALLIES] = (struct recent_tally){
            window->index * KINDS + kind, (float)tally->packets, (float)tally->bytes};
        *tally = (struct tally){0};
    }
    window->work = 0;
    window->halved = false;
    if (scale < profile->coarse)
        charge(profile, tallies * NS_PER_TALLY);
}

static uint32_t leaf_scale(const struct profile *profile)
{
    return profile->detailed ? 0 : profile->coarse;
}

/* Moves the pending packets to the shortest window in use. Red ones never reach the buffer. */
static void collect_pending(struct profile *profile)
{
    const uint32_t scale = leaf_scale(profile);
    struct profile_scale *leaf = &profile->scales[scale];
    leaf->index = profile->now >> (profile->basis.shift + scale);
    uint64_t kinds = profile->pending_kinds;
    if (!profile->detailed)
        kinds = UINT64_MAX >> (KINDS - profile->basis.class_count * COLOURS * 2);
    while (kinds) {
        const uint32_t kind = take_kind(&kinds);
        const uint64_t both = profile->pending[kind], red = profile->pending[KINDS + kind];
        profile->pending[kind] = profile->pending[KINDS + kind] = 0;
        profile->red[kind_lane(kind) / COLOURS] += red >> PACKETS_SHIFT;
        if (!both)
            continue;
        const struct tally tally = {both >> PACKETS_SHIFT, both % (UINT64_C(1) << PACKETS_SHIFT)};
        leaf->tallies[kind] = tally;
        leaf->kinds |= UINT64_C(1) << kind;
        leaf->work +=
            (uint64_t)basis_work(&profile->basis, (double)tally.packets, (double)tally.bytes);
    }
    profile->pending_kinds = 0;
}

/* At the start of a coarse window, decides whether it is counted in detail. */
static void choose_detail(struct profile *profile)
{
    const uint32_t shift = profile->basis.shift + profile->coarse;
    const uint64_t start = profile->now >> shift << shift;
    profile->credit += (int64_t)(profile->now - profile->credited_at);
    profile->credited_at = profile->now;
    if (profile->credit > MOST_CREDIT_NS || profile->keeps_all_detail)
        profile->credit = MOST_CREDIT_NS;

    if (profile->detailed && profile->credit < 0 &&
        (start - profile->detail_from) >> shift >= SHORTEST_RUN) {
        profile->detailed = false;
        profile->detail_until = start;
    } else if (!profile->detailed && profile->credit >= 0) {
        profile->detailed = true;
        profile->detail_from = start;
        profile->detail_until = UINT64_MAX;
    }
    profile->skipped += !profile->detailed;
}

/* Empty windows are never visited, so a gap of any length costs at most one step a scale. */
static __attribute__((noinline)) void advance(struct profile *profile, uint64_t now)
{
    collect_pending(profile);
    const uint64_t changed = (now ^ profile->now) >> profile->basis.shift;
    for (uint32_t scale = leaf_scale(profile); scale < SCALES && changed >> scale; scale++)
        if (profile->scales[scale].kinds)
            end_window(profile, scale);
    profile->now = now;
    if (changed >> profile->coarse)
        choose_detail(profile);
    const uint32_t shift = profile->basis.shift + leaf_scale(profile);
    profile->leaf_end = profile->origin + (((now >> shift) + 1) << shift);
}

static __attribute__((noinline)) void add_detail(struct profile *profile, const uint8_t marks[],
                                                 const uint32_t lengths[], uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t lane = mark_lane(marks[i]), length = lengths[i];
        profile->pending_kinds |= UINT64_C(1) << (2 * lane + (length >= LONG_FRAME));
        const uint32_t bucket = length < 1536   ? length / 128
                                : length < 8192 ? 33 - (uint32_t)__builtin_clz(length)
                                                : SIZE_BUCKETS - 1;
        profile->sizes[lane][bucket].packets += marks[i] == lane;
        profile->sizes[lane][bucket].bytes += marks[i] == lane ? length : 0;
    }
    profile->busy = count >= BUSY_BURST;
    charge(profile, (uint64_t)count * NS_PER_PACKET);
}

void profile_add(struct profile *profile, uint64_t now, const uint8_t marks[],
                 const uint32_t lengths[], uint32_t count)
{
    if (now >= profile->leaf_end)
        advance(profile, now - profile->origin);
#pragma GCC unroll 4
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t length = lengths[i], mark = marks[i];
        profile->pending[mark + mark + (length >= LONG_FRAME)] +=
            length + (UINT64_C(1) << PACKETS_SHIFT);
    }
    if (profile->detailed)
        add_detail(profile, marks, lengths, count);
}

/* The shortest window is a small part of a packet's wire time, so that faster ports fit too. */
static struct profile_basis basis_of(const struct port_config *port)
{
    struct profile_basis basis = {.shift = LEAST_SHIFT,
                                  .by_bytes = port->rate.unit != RATE_PACKETS,
                                  .overhead = port->overhead,
                                  .class_count = port->class_count ? port->class_count : 1};
    const double units = basis.by_bytes ? 8 * MIN_FRAME : 1.0 / 16;
    const double ns = port->rate.milli ? units * 1e12 / (double)port->rate.milli : 0;
    while (basis.shift < MOST_SHIFT && (double)(UINT64_C(2) << basis.shift) <= ns)
        basis.shift++;
    for (uint32_t class = 0; class < port->class_count; class ++)
        basis.metered |= (uint32_t)(port->classes[class].meter.cir.milli != 0) << class;
    return basis;
}

void profile_init(struct profile *profile, const struct port_config *port, uint64_t now)
{
    memset(profile, 0, offsetof(struct profile, splits.rows));
    profile->basis = basis_of(port);
    profile->coarse = profile->basis.shift < COARSE_SHIFT ? COARSE_SHIFT - profile->basis.shift : 1;
    profile->origin = now;
    profile->leaf_end = now + (UINT64_C(1) << profile->basis.shift);
    profile->detailed = true;
    profile->detail_until = UINT64_MAX;
    profile->credit = MOST_CREDIT_NS;
}

void profile_adopt(struct profile *profile, const struct port_config *port, const uint8_t heirs[],
                   uint64_t now)
{
    const struct profile_basis *old = &profile->basis, basis = basis_of(port);
    bool same = basis.class_count == old->class_count && basis.by_bytes == old->by_bytes &&
                basis.overhead == old->overhead && basis.metered == old->metered &&
                basis.shift + 2 >= old->shift;
    for (uint32_t class = 0; same && class < port->class_count; class ++)
        same = heirs[class] == class;
    if (!same)
        profile_init(profile, port, now);
}

void profile_snapshot(struct profile *copy, const struct profile *profile, uint64_t now)
{
    const struct split_table *splits = &profile->splits;
    memcpy(copy, profile,
           offsetof(struct profile, splits.rows) + splits->row_count * sizeof splits->rows[0]);
    collect_pending(copy);
    for (uint32_t scale = 0; scale < SCALES; scale++) {
        if (copy->scales[scale].kinds)
            end_window(copy, scale);
        /* A window that is still running would pass for one with an empty second half. */
        const uint64_t running = (now - copy->origin) >> (copy->basis.shift + scale);
        if (copy->scales[scale].last.index < running)
            count_last_split(copy, scale, 0);
    }
    copy->now = now - copy->origin;
}
