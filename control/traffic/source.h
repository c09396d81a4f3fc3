/* What every source of arrivals gives the runner. A source's own struct begins with this one. */
#pragma once

#include "dataplane/engine/mark.h"

/* A source may run dry here, long before nanoseconds overflow. */
#define LONGEST_RUN_S 4e9

struct arrival {
    uint64_t time; /* ns since the source began; never goes back */
    double gap_ns; /* since the arrival before, unrounded; only a clock of ticks reads it */
    void *handle;  /* the source's own, for `sent` and `lost` */
    struct packet_id id;
    uint32_t length; /* frame bytes without the FCS */
    uint8_t mark;    /* before any meter */
};

struct source {
    /*
     * Gives up to `most` arrivals, and returns how many. One that listens is asked for one at a
     * time, and may give none if its next comes after `until`, when the port next sends.
     */
    uint32_t (*fill)(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t most);
    /*
     * A source that listens has both of these, and hears once of each of its packets. `mark` is the
     * lane after the meters, plus MARK_CONGESTED if the packet leaves with CE.
     */
    void (*sent)(struct source *source, void *handle, uint64_t start, uint8_t mark);
    void (*lost)(struct source *source, void *handle);
};

static inline uint32_t source_next(struct source *source, struct arrival *arrival)
{
    return source->fill(source, UINT64_MAX, arrival, 1);
}
