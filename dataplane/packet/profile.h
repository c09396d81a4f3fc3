/*
 * What a fit needs to know about a port's arrivals, in constant memory (docs/traffic.md).
 *
 * Time is cut into windows at SCALES scales, each twice as long as the one before. For each
 * window the profile counts how its packets divide between its two halves. It sees no drops, and
 * no meter, buffer or threshold. Counts only grow, so two snapshots can be subtracted.
 */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/packet/splits.h"

enum {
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
    uint32_t class_count;
};

/*
 * A window's packets fall into groups within groups. Each class has four: the class within the
 * window, its excess within the class, and the long frames within each colour.
 */
enum group { GROUP_CLASS, GROUP_EXCESS, GROUP_LONG, CLASS_GROUPS = GROUP_LONG + COLOURS };
enum { GROUPS = MAX_CLASSES * CLASS_GROUPS, CLASS_KINDS = KINDS / MAX_CLASSES };

/*
 * Sums for the regression of a group's lean on that of the whole that it is in, where a lean is
 * how far the first half exceeds an even split. SHUFFLED and APART are what the residual would be
 * if groups were shuffled, and if they never mixed. EARLY is the group's lean beyond the whole's.
 */
enum moment { WHOLE_SQUARED, PRODUCT, GROUP_SQUARED, SHUFFLED, APART, EARLY, MOMENTS };

/* One kind's part of a window that has ended. */
struct recent_tally {
    uint64_t key; /* the window's index * KINDS + the kind */
    float packets, bytes;
};

/*
 * Sums that tell whether a class leans with the rest of the traffic: the product of their leans,
 * that product squared, and the square of the rest's.
 */
enum coupling { TOGETHER, TOGETHER_SQUARED, REST_SQUARED, COUPLINGS };

/* The windows of one class's packets, or of all packets, at one scale. */
struct strand {
    uint64_t packets, first_half; /* in the open window */
    struct split_window last;     /* waits for its later neighbour */
    uint64_t last_first_half;
    bool last_halved;
};

struct profile_scale {
    uint64_t index, kinds; /* the open window, and the set of kinds in it */
    uint32_t classes;
    bool halved; /* whether its halves were counted apart */
    struct strand all, alone[MAX_CLASSES];
    struct tally tallies[KINDS];
    double moments[GROUPS][MOMENTS], couplings[MAX_CLASSES][COUPLINGS];
    uint64_t recent_count;
    struct recent_tally recent[RECENT_TALLIES]; /* a ring */
};

struct profile {
    uint64_t leaf_end;
    bool detailed;           /* whether the scales below `coarse` are being counted */
    uint64_t pending[KINDS]; /* packets and bytes since the last window ended, by kind */
    uint64_t pending_kinds;

    struct profile_basis basis;
    uint64_t origin, now; /* ns; `now` and the other times count from `origin` */
    uint32_t coarse;
    struct split_table *roomy; /* see profile_init */
    bool busy;
    int64_t credit;
    uint64_t credited_at, detail_from, detail_until;
    uint64_t skipped; /* windows that were counted without detail */

    struct tally sizes[MAX_LANES][SIZE_BUCKETS];
    struct profile_scale scales[SCALES];
    struct split_table splits; /* last, so that a snapshot can leave out its unused rows */
};

/*
 * Under heavy traffic the fine scales are counted only part of the time. Where time and memory are
 * no object, set `roomy` after this to SCALES empty tables: then nothing is left out.
 */
void profile_init(struct profile *profile, const struct port_config *port, uint64_t now);

/* A live change. Starts afresh if it alters the classes, or needs much shorter windows. */
void profile_adopt(struct profile *profile, const struct port_config *port, const uint8_t heirs[],
                   uint64_t now);

/* One burst, classified, and before the meters and admission. No length is above LONGEST_FRAME. */
void profile_add(struct profile *profile, uint64_t now, const uint8_t marks[],
                 const uint32_t lengths[], uint32_t count);

/* A copy in which every window has ended. Nothing may be added to it. */
void profile_snapshot(struct profile *copy, const struct profile *profile, uint64_t now);

static inline uint32_t kind_of(uint32_t lane, uint32_t length)
{
    return 2 * lane + (length >= LONG_FRAME);
}

static inline uint32_t kind_class(uint32_t kind)
{
    return kind / CLASS_KINDS;
}

static inline uint32_t kind_lane(uint32_t kind)
{
    return kind / 2;
}

/* Removes the lowest member of a set that is not empty. */
static inline uint32_t take_member(uint64_t *kinds)
{
    const uint32_t kind = (uint32_t)__builtin_ctzll(*kinds);
    *kinds &= *kinds - 1;
    return kind;
}

/* Finds a window's leader, the class with most packets, from its kinds in rising order. */
struct election {
    uint32_t leader, class;
    uint64_t most, votes;
};

static inline void vote(struct election *election, uint32_t kind, uint64_t packets)
{
    election->votes = packets + (kind_class(kind) == election->class ? election->votes : 0);
    election->class = kind_class(kind);
    if (election->votes > election->most) {
        election->most = election->votes;
        election->leader = election->class;
    }
}
