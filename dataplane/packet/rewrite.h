/* The only changes that Weir makes to a frame: its DSCP, its DEI, and ECN's CE. */
#pragma once

#include <stdbool.h>

#include "dataplane/engine/mark.h"

/* How the packets of one lane leave. All zeros leaves them alone. */
struct remark {
    bool sets_dscp, sets_dei;
    uint8_t dscp;
};

struct rewrite_rules {
    bool active; /* false if no frame of the port is ever changed */
    struct remark lanes[MAX_LANES];
};

/* `mark` is a lane, with MARK_CONGESTED for CE. Asks nothing of the frame, so costs no miss. */
static inline bool rewrite_is_due(const struct rewrite_rules *rules, uint8_t mark)
{
    const struct remark *remark = &rules->lanes[mark_lane(mark)];
    return (mark & MARK_CONGESTED) || remark->sets_dscp || remark->sets_dei;
}

/*
 * Changes a frame of `length` bytes, of which `readable` are at hand. Headers that are cut off
 * stay as they are, and doing it twice is the same as doing it once.
 */
void frame_rewrite(const struct rewrite_rules *rules, uint8_t mark, uint8_t *frame,
                   uint32_t readable, uint32_t length);
