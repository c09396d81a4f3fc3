/*
 * What a fit needs to know about a port's arrivals, in constant memory (docs/traffic.md).
 *
 * Time is cut into windows at SCALES scales, each twice as long as the one before. For each
 * window the profile counts how its work divides between its two halves. It sees no drops, and
 * neither the buffer nor the thresholds. Counts only grow, so two snapshots can be subtracted.
 */
#pragma once

#include "dataplane/config/config.h"

enum {
    SCALES = 32,
    LEVELS = 128, /* of work in a window, four to each doubling */
    CONTEXTS = 6, /* each neighbour is lighter, alike or heavier, in either order */
    SHARES = 20,  /* bins for the lighter half's share */
    SPLITS = 2 * SHARES,
    MAX_SPLIT_ROWS = 1280,
    RECENT_TALLIES = 1024,
    KINDS = 2 * MAX_LANES, /* the short and the long frames of each lane */
    LONG_FRAME = 512,
    SIZE_BUCKETS = 16,
    FIRST_LONG_BUCKET = LONG_FRAME / 128, /* buckets are 128 bytes wide up to 1536, then double */
    LONGEST_FRAME = (1 << 18) - 1,
    LEAST_SHIFT = 6,
    MOST_SHIFT = 26,
};

struct tally {
    uint64_t packets, bytes;
};

/* What a profile was counted with. */
struct profile_basis {
    uint32_t shift; /* a window of scale 0 lasts 2^shift ns */
    bool by_bytes;  /* work is wire bytes; otherwise packets */
    uint32_t overhead;
    uint32_t class_count;
    uint32_t metered; /* the set of classes whose colours a meter gave */
};

/* How often windows of one scale and level split in each way. */
struct split_table {
    uint16_t row_of[SCALES][LEVELS]; /* one more than the index in `rows`; 0 for none */
    uint32_t row_count;
    uint32_t rows[MAX_SPLIT_ROWS][CONTEXTS][SPLITS];
};

/*
 * Sums for the regression of one kind's lean on its window's, where a lean is the excess of the
 * first half over an even split. The last two are what the residual would be if kinds were
 * shuffled, and if they never mixed.
 */
enum moment { WINDOW_SQUARED, PRODUCT, KIND_SQUARED, SHUFFLED, APART, MOMENTS };

/* One kind's part of a window that has ended. */
struct recent_tally {
    uint64_t key; /* the window's index * KINDS + the kind */
    float packets, bytes;
};

struct profile_scale {
    uint64_t index, kinds; /* the open window, and the set of kinds in it */
    uint64_t work, first_work;
    bool halved; /* whether `first_work` is known */
    struct tally tallies[KINDS];
    struct {
        uint64_t index, work, first_work, work_before;
        bool halved;
    } last; /* waits for its later neighbour */
    double moments[KINDS][MOMENTS];
    uint64_t recent_count;
    struct recent_tally recent[RECENT_TALLIES]; /* a ring */
};

struct profile {
    uint64_t leaf_end;
    bool detailed;               /* whether the scales below `coarse` are being counted */
    uint64_t pending[2 * KINDS]; /* packets and bytes since the last window ended, by mark */
    uint64_t pending_kinds;

    struct profile_basis basis;
    uint64_t origin, now; /* ns; `now` and the other times count from `origin` */
    uint32_t coarse;
    bool keeps_all_detail;
    bool busy;
    int64_t credit;
    uint64_t credited_at, detail_from, detail_until;
    uint64_t skipped; /* windows that were counted without detail */

    uint64_t red[MAX_CLASSES];
    struct tally sizes[MAX_LANES][SIZE_BUCKETS];
    struct profile_scale scales[SCALES];
    struct split_table splits; /* last, so that a snapshot can leave out its unused rows */
};

/*
 * Under heavy traffic the fine scales are counted only part of the time, unless the caller sets
 * `keeps_all_detail` after this.
 */
void profile_init(struct profile *profile, const struct port_config *port, uint64_t now);

/* A live change. Starts afresh if it alters the classes or the measure of work. */
void profile_adopt(struct profile *profile, const struct port_config *port, const uint8_t heirs[],
                   uint64_t now);

/* One burst, after the meters and before admission. No length is above LONGEST_FRAME. */
void profile_add(struct profile *profile, uint64_t now, const uint8_t marks[],
                 const uint32_t lengths[], uint32_t count);

/* A copy in which every window has ended. Nothing may be added to it. */
void profile_snapshot(struct profile *copy, const struct profile *profile, uint64_t now);

static inline uint32_t kind_lane(uint32_t kind)
{
    return kind / 2;
}

/* Removes the lowest member of a set that is not empty. */
static inline uint32_t take_kind(uint64_t *kinds)
{
    const uint32_t kind = (uint32_t)__builtin_ctzll(*kinds);
    *kinds &= *kinds - 1;
    return kind;
}

static inline double basis_work(const struct profile_basis *basis, double packets, double bytes)
{
    if (!basis->by_bytes)
        return packets;
    return (bytes > packets * MIN_FRAME ? bytes : packets * MIN_FRAME) + packets * basis->overhead;
}

/* Where a window belongs in the split table. If `mirrored`, its halves change places there. */
struct split_place {
    uint32_t level, context;
    bool mirrored;
};

struct split_place split_place(const struct profile_basis *basis, double before, double work,
                               double after);

/*
 * Split s has twice the lighter half's share between edges s % SHARES and the next. The lighter
 * half comes first if s < SHARES.
 */
extern const float share_edges[SHARES + 1];

/* Makes the row if need be. In a full table the nearest level stands in; NULL if there is none. */
uint32_t (*split_row(struct split_table *table, uint32_t scale, uint32_t level))[SPLITS];
