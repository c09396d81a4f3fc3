/* One scale of a profile: its open window, and the sums over those that have ended. */
#pragma once

#include "dataplane/measure/splits.h"

enum {
    RECENT_TALLIES = 1024,
    KINDS = 2 * MAX_LANES, /* the short and the long frames of each lane */
    LONG_FRAME = 512,
};

struct tally {
    uint64_t packets, bytes;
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

/* The windows of one lane's packets, one class's, or all packets, at one scale. */
struct strand {
    uint64_t packets, first_half; /* in the open window */
    struct split_window last;     /* waits for its later neighbour */
    uint64_t last_first_half;
    bool last_halved;
};

struct profile_scale {
    uint64_t index, kinds; /* the open window, and the set of kinds in it */
    uint32_t classes;
    bool halved;  /* whether its halves were counted apart */
    float height; /* the highest of the windows within it */
    struct strand all, alone[MAX_CLASSES], lanes[MAX_LANES];
    struct tally tallies[KINDS], first_half[KINDS];
    double moments[GROUPS][MOMENTS], couplings[MAX_CLASSES][COUPLINGS];
    double colour_couplings[MAX_CLASSES][COUPLINGS]; /* of a class's excess with its committed */
    uint64_t recent_count;
    struct recent_tally recent[RECENT_TALLIES]; /* a ring */
};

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

static inline uint64_t lane_kinds(uint32_t lane)
{
    return UINT64_C(3) << 2 * lane;
}

static inline uint64_t class_kinds(uint32_t class)
{
    return lane_kinds(lane_of(class, COMMITTED)) | lane_kinds(lane_of(class, EXCESS));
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
