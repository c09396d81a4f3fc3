#include "dataplane/measure/profile.h"

#include <math.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "dataplane/base/util.h"
#include "dataplane/measure/mixing.h"

enum {
    PACKETS_SHIFT = 36, /* `pending` has packets above this bit and bytes below */
    COARSE_SHIFT = 20,  /* windows of a millisecond and more are always counted */
    SHORTEST_RUN = 4,   /* coarse windows in detail, so that the inner ones know their neighbours */
    /* Detail is paid for in elapsed time, which keeps it to a small share of the core. */
    NS_PER_TALLY = 3300,
    NS_PER_PACKET = 500,
    MOST_CREDIT_NS = 1000000000,
    /* Bursts this long mean that the core has no time to spare. */
    BUSY_BURST = 24,
    BUSY_PRICE = 16,
    /* Peaks that followed single packets would be the trace again, not a model of it. */
    FEWEST_IN_A_PEAK = 8,
    SHORTEST_BURST = 64, /* in windows of scale 0: a few wire times, below which speed is all one */
};

#define ONE_PACKET (UINT64_C(1) << PACKETS_SHIFT)

/* At the ends of a run of detail, a fine window's neighbours were not counted. */
static bool neighbours_known(const struct profile *profile, uint32_t scale, uint64_t index)
{
    const uint32_t shift = profile->basis.shift + scale;
    return scale >= profile->coarse ||
           (index << shift > profile->detail_from && (index + 1) << shift < profile->detail_until);
}

static void count_last_split(struct profile *profile, struct strand *strand, uint64_t after)
{
    const uint32_t scale = strand->last.scale;
    strand->last.after = after;
    if (strand->last_halved && neighbours_known(profile, scale, strand->last.index))
        split_count(profile->roomy ? &profile->roomy[scale] : &profile->splits, &strand->last,
                    strand->last_first_half);
}

static void join_strand(struct strand *parent, const struct strand *half, bool first)
{
    parent->packets += half->packets;
    parent->first_half += first ? half->packets : 0;
}

static void join_parent(struct profile *profile, uint32_t scale)
{
    const struct profile_scale *half = &profile->scales[scale];
    struct profile_scale *parent = &profile->scales[scale + 1];
    if (parent->kinds)
        count_moments(parent, half);
    const bool first = half->index % 2 == 0;
    join_strand(&parent->all, &half->all, first);
    FOR_EACH_BIT (class, half->classes)
        join_strand(&parent->alone[class], &half->alone[class], first);
    parent->index = half->index / 2;
    parent->halved = true;
    parent->height = half->height > parent->height ? half->height : parent->height;
    parent->classes |= half->classes;
    parent->kinds |= half->kinds;
    for (uint64_t kinds = half->kinds; kinds;) {
        const uint32_t kind = take_member(&kinds);
        parent->tallies[kind].packets += half->tallies[kind].packets;
        parent->tallies[kind].bytes += half->tallies[kind].bytes;
        if (first)
            parent->first_half[kind] = half->tallies[kind];
    }
}

static void charge(struct profile *profile, uint64_t ns)
{
    profile->credit -= (int64_t)ns * (profile->busy ? BUSY_PRICE : 1);
}

/* The open window becomes the last, and the last now has both its neighbours. */
static void succeed_last(struct profile *profile, uint32_t scale, struct strand *strand,
                         uint32_t leader)
{
    const struct profile_scale *window = &profile->scales[scale];
    const bool adjacent = strand->last.index + 1 == window->index, odd = window->index % 2;
    const bool by_halves = window->halved && strand->last_halved;
    const uint64_t after = by_halves && !odd ? 2 * strand->first_half : strand->packets;
    const uint64_t before = by_halves && odd ? 2 * (strand->last.packets - strand->last_first_half)
                                             : strand->last.packets;
    count_last_split(profile, strand, adjacent ? after : 0);
    *strand = (struct strand){
        .last = {window->index, adjacent ? before : 0, strand->packets, 0, scale, leader},
        .last_first_half = strand->first_half,
        .last_halved = window->halved};
}

/* Returns how many strands ended. A class that has only ever had one colour needs none. */
static uint32_t end_lanes(struct profile *profile, uint32_t scale, uint32_t class)
{
    if (!(profile->seen_kinds & lane_kinds(lane_of(class, COMMITTED))) ||
        !(profile->seen_kinds & lane_kinds(lane_of(class, EXCESS))))
        return 0;
    uint32_t ended = 0;
    struct profile_scale *window = &profile->scales[scale];
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const uint32_t lane = lane_of(class, colour);
        const struct tally *whole = &window->tallies[2 * lane],
                           *first = &window->first_half[2 * lane];
        struct strand *strand = &window->lanes[lane];
        strand->packets = whole[0].packets + whole[1].packets;
        strand->first_half = first[0].packets + first[1].packets;
        if (colour == EXCESS && window->halved)
            count_coupling(window->colour_couplings[class], strand, &window->alone[class]);
        ended += strand->packets > 0;
        if (strand->packets)
            succeed_last(profile, scale, strand, LANE_ALONE + lane);
    }
    return ended;
}

/* The port's rate may be in packets or in bits. */
static float weight(struct tally tally)
{
    return (float)tally.packets + (float)tally.bytes / LONG_FRAME;
}

/* A window matters as far as its traffic is fast, and a guess at its halves would be wrong. */
static float own_height(const struct profile_scale *window, uint32_t scale)
{
    if (window->all.packets < FEWEST_IN_A_PEAK)
        return 0;
    float work = 0, lean = 0;
    for (uint64_t kinds = window->kinds; kinds;) {
        const uint32_t kind = take_member(&kinds);
        const float whole = weight(window->tallies[kind]);
        work += whole;
        lean += fabsf(2 * weight(window->first_half[kind]) - whole);
    }
    return work * (lean + 1) / (float)((UINT64_C(1) << scale) + SHORTEST_BURST);
}

/* Returns how many tallies that took. */
static uint32_t note_peak(struct profile *profile, uint32_t scale)
{
    struct profile_scale *window = &profile->scales[scale];
    const float own = own_height(window, scale);
    window->height = own > window->height ? own : window->height;
    uint32_t tallies = 0;
    for (uint64_t kinds = window->kinds; kinds && window->height > profile->peaks.floor;
         tallies++) {
        const uint32_t kind = take_member(&kinds);
        const struct tally whole = window->tallies[kind], first = window->first_half[kind];
        peaks_add(&profile->peaks,
                  &(struct peak){window->index * KINDS + kind,
                                 window->height,
                                 scale,
                                 {(float)first.packets, (float)(whole.packets - first.packets)},
                                 {(float)first.bytes, (float)(whole.bytes - first.bytes)}});
    }
    return tallies;
}

static void end_window(struct profile *profile, uint32_t scale)
{
    struct profile_scale *window = &profile->scales[scale];
    if (window->halved && window->classes & (window->classes - 1))
        FOR_EACH_BIT (class, window->classes)
            count_coupling(window->couplings[class], &window->alone[class], &window->all);
    uint64_t tallies = 1;
    /* A core that cannot afford all the fine windows does without their peaks and lanes. */
    if (scale >= profile->coarse || profile->roomy || (profile->credit > 0 && !profile->busy)) {
        tallies += window->halved ? note_peak(profile, scale) : 0;
        FOR_EACH_BIT (class, window->classes)
            tallies += end_lanes(profile, scale, class);
    }
    if (scale + 1 < SCALES)
        join_parent(profile, scale);

    struct election election = {0};
    for (; window->kinds; tallies++) {
        const uint32_t kind = take_member(&window->kinds);
        struct tally *tally = &window->tallies[kind];
        window->recent[window->recent_count++ % RECENT_TALLIES] = (struct recent_tally){
            window->index * KINDS + kind, (float)tally->packets, (float)tally->bytes};
        vote(&election, kind, tally->packets);
        *tally = window->first_half[kind] = (struct tally){0};
    }
    succeed_last(profile, scale, &window->all, election.leader);
    FOR_EACH_BIT (class, window->classes)
        succeed_last(profile, scale, &window->alone[class], CLASS_ALONE + class);
    window->classes = 0;
    window->halved = false;
    window->height = 0;
    if (scale < profile->coarse)
        charge(profile, tallies * NS_PER_TALLY);
}

static uint32_t leaf_scale(const struct profile *profile)
{
    return profile->detailed ? 0 : profile->coarse;
}

/* Moves the pending packets to the shortest window in use. */
static void collect_pending(struct profile *profile)
{
    const uint32_t scale = leaf_scale(profile);
    struct profile_scale *leaf = &profile->scales[scale];
    leaf->index = profile->now >> (profile->basis.shift + scale);
    uint64_t kinds = profile->pending_kinds;
    if (!profile->detailed)
        kinds = UINT64_MAX >> (KINDS - profile->basis.class_count * CLASS_KINDS);
    while (kinds) {
        const uint32_t kind = take_member(&kinds);
        const uint64_t sums = profile->pending[kind];
        profile->pending[kind] = 0;
        if (!sums)
            continue;
        const struct tally tally = {sums >> PACKETS_SHIFT, sums % ONE_PACKET};
        leaf->tallies[kind] = tally;
        leaf->kinds |= UINT64_C(1) << kind;
        leaf->classes |= UINT32_C(1) << kind_class(kind);
        leaf->all.packets += tally.packets;
        leaf->alone[kind_class(kind)].packets += tally.packets;
    }
    profile->seen_kinds |= leaf->kinds;
    profile->pending_kinds = 0;
}

/* At the start of a coarse window, decides whether it is counted in detail. */
static void choose_detail(struct profile *profile)
{
    const uint32_t shift = profile->basis.shift + profile->coarse;
    const uint64_t start = profile->now >> shift << shift;
    profile->credit += (int64_t)(profile->now - profile->credited_at);
    profile->credited_at = profile->now;
    if (profile->credit > MOST_CREDIT_NS || profile->roomy)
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
        const uint32_t lane = marks[i], length = lengths[i];
        profile->pending_kinds |= UINT64_C(1) << kind_of(lane, length);
        const uint32_t bucket = length < 1536   ? length / 128
                                : length < 8192 ? 33 - (uint32_t)__builtin_clz(length)
                                                : SIZE_BUCKETS - 1;
        profile->sizes[lane][bucket].packets++;
        profile->sizes[lane][bucket].bytes += length;
    }
    profile->busy = count >= BUSY_BURST;
    charge(profile, (uint64_t)count * NS_PER_PACKET);
}

#ifdef __SSE2__
/* Works out the kinds together, which halves the instructions that a packet costs. */
static inline void add_sixteen(uint64_t pending[], const uint8_t marks[], const uint32_t lengths[])
{
    const __m128i *four = (const __m128i *)lengths, longest_short = _mm_set1_epi16(LONG_FRAME - 1);
    const __m128i low = _mm_packs_epi32(_mm_loadu_si128(four), _mm_loadu_si128(four + 1));
    const __m128i high = _mm_packs_epi32(_mm_loadu_si128(four + 2), _mm_loadu_si128(four + 3));
    const __m128i is_long =
        _mm_packs_epi16(_mm_cmpgt_epi16(low, longest_short), _mm_cmpgt_epi16(high, longest_short));
    const __m128i lanes = _mm_loadu_si128((const __m128i *)marks);
    uint8_t kinds[16];
    _mm_storeu_si128((__m128i *)kinds, _mm_sub_epi8(_mm_add_epi8(lanes, lanes), is_long));
    __asm__("" : "+m"(kinds)); /* or the compiler stores the vector anew for each byte */
#pragma GCC unroll 16
    for (uint32_t i = 0; i < 16; i++)
        pending[kinds[i]] += lengths[i] + ONE_PACKET;
}
#endif

void profile_add(struct profile *profile, uint64_t now, const uint8_t marks[],
                 const uint32_t lengths[], uint32_t count)
{
    if (now >= profile->leaf_end)
        advance(profile, now - profile->origin);
    uint32_t i = 0;
#ifdef __SSE2__
    for (; i + 16 <= count; i += 16)
        add_sixteen(profile->pending, marks + i, lengths + i);
#endif
    for (; i < count; i++)
        profile->pending[kind_of(marks[i], lengths[i])] += lengths[i] + ONE_PACKET;
    if (profile->detailed)
        add_detail(profile, marks, lengths, count);
}

void profile_init(struct profile *profile, struct profile_basis basis, uint64_t now)
{
    memset(profile, 0, offsetof(struct profile, splits.rows));
    memset(&profile->peaks, 0, offsetof(struct peaks, heap));
    profile->basis = basis;
    profile->coarse = profile->basis.shift < COARSE_SHIFT ? COARSE_SHIFT - profile->basis.shift : 1;
    profile->origin = now;
    profile->leaf_end = now + (UINT64_C(1) << profile->basis.shift);
    profile->detailed = true;
    profile->detail_until = UINT64_MAX;
    profile->credit = MOST_CREDIT_NS;
}

void profile_adopt(struct profile *profile, struct profile_basis basis, const uint8_t heirs[],
                   uint64_t now)
{
    const struct profile_basis *old = &profile->basis;
    bool same = basis.class_count == old->class_count && basis.shift + 2 >= old->shift;
    for (uint32_t class = 0; same && class < basis.class_count; class ++)
        same = heirs[class] == class;
    if (!same)
        profile_init(profile, basis, now);
}

void profile_snapshot(struct profile *copy, struct profile *profile, uint64_t now)
{
    const struct split_table *splits = &profile->splits;
    memcpy(copy, profile,
           offsetof(struct profile, splits.rows) + splits->row_count * sizeof splits->rows[0]);
    memcpy(&copy->peaks, &profile->peaks,
           offsetof(struct peaks, heap) + profile->peaks.count * sizeof(struct peak));
    memset(&profile->peaks, 0, offsetof(struct peaks, heap));
    collect_pending(copy);
    for (uint32_t scale = 0; scale < SCALES; scale++) {
        if (copy->scales[scale].kinds)
            end_window(copy, scale);
        /* A window that is still running would pass for one with an empty second half. */
        const uint64_t running = (now - copy->origin) >> (copy->basis.shift + scale);
        struct profile_scale *window = &copy->scales[scale];
        for (uint32_t leader = ANY_LEADER; leader < LEADERS; leader++) {
            struct strand *strand = leader >= LANE_ALONE    ? &window->lanes[leader - LANE_ALONE]
                                    : leader >= CLASS_ALONE ? &window->alone[leader - CLASS_ALONE]
                                                            : &window->all;
            if (strand->last.index < running)
                count_last_split(copy, strand, 0);
        }
    }
    copy->now = now - copy->origin;
}
