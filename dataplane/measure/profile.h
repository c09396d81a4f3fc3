/*
 * What a fit needs to know about a port's arrivals, in constant memory (docs/traffic.md).
 *
 * Time is cut into windows at SCALES scales, each twice as long as the one before. For each
 * window the profile counts how its packets divide between its two halves. It sees no drops, and
 * no meter, buffer or threshold. Counts only grow, so two snapshots can be subtracted.
 * Of the peaks, a snapshot has those since the one before.
 */
#pragma once

#include "dataplane/measure/basis.h"
#include "dataplane/measure/peaks.h"
#include "dataplane/measure/window.h"

enum {
    SIZE_BUCKETS = 16,
    FIRST_LONG_BUCKET = LONG_FRAME / 128, /* buckets are 128 bytes wide up to 1536, then double */
    LONGEST_FRAME = (1 << 18) - 1,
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
    uint64_t seen_kinds;

    struct tally sizes[MAX_LANES][SIZE_BUCKETS];
    struct profile_scale scales[SCALES];
    /* These come last, so that a snapshot can leave out their unused rows. */
    struct split_table splits;
    struct peaks peaks; /* since the last snapshot */
};

/*
 * Under heavy traffic the fine scales are counted only part of the time. Where time and memory are
 * no object, set `roomy` after this to SCALES empty tables: then nothing is left out.
 */
void profile_init(struct profile *profile, struct profile_basis basis, uint64_t now);

/* A live change. Starts afresh if it alters the classes, or needs much shorter windows. */
void profile_adopt(struct profile *profile, struct profile_basis basis, const uint8_t heirs[],
                   uint64_t now);

/* One burst, classified, and before the meters and admission. No length is above LONGEST_FRAME. */
void profile_add(struct profile *profile, uint64_t now, const uint8_t marks[],
                 const uint32_t lengths[], uint32_t count);

/* A copy in which every window has ended. Nothing may be added to it. It takes the peaks away. */
void profile_snapshot(struct profile *copy, struct profile *profile, uint64_t now);
