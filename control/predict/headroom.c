#include "control/predict/headroom.h"

#include <math.h>
#include <stdlib.h>

#include "dataplane/base/util.h"

/* The tail's slope is read from the arrivals with least headroom, then flattened to be safe. */
enum { TAIL_ARRIVALS = 1000 };
#define TAIL_CAUTION 1.5
#define LEAST_BOUND 1e-300

void headroom_init(struct headroom *headroom, const struct engine_rules *rules)
{
    *headroom = (struct headroom){.rules = rules};
    const uint32_t lanes = rules->class_count * COLOURS;
    for (uint32_t lane = 0; lane < lanes; lane++) {
        headroom->counts[lane] = must_allocate(rules->buffer + 1, sizeof(uint32_t));
        for (uint32_t other = 0; other < lanes; other++) {
            if (lane_cheapness(rules, other) <= lane_cheapness(rules, lane))
                headroom->rivals[lane] |= UINT32_C(1) << other;
            else if (mark_colour(other) == COMMITTED)
                headroom->reserved[lane] += rules->classes[mark_class(other)].reserve;
        }
    }
}

void headroom_free(struct headroom *headroom)
{
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        free(headroom->counts[lane]);
}

void headroom_note(void *context, const struct run *run, struct arrival *arrival)
{
    struct headroom *headroom = context;
    const uint32_t lane = mark_lane(arrival->mark),
                   occupancy = engine_occupancy(run->engine, run->now);
    const struct engine_rules *rules = headroom->rules;
    uint32_t taken = occupancy;
    if (rules->pushout != PUSHOUT_OFF) {
        uint32_t kept = 1 + headroom->reserved[lane]; /* and the packet on the wire */
        FOR_EACH_BIT (rival, headroom->rivals[lane])
            kept += engine_waiting(run->engine, rival);
        taken = min32(taken, kept);
    }
    uint32_t room = rules->buffer - min32(taken, rules->buffer);
    const uint32_t threshold = rules->classes[mark_class(lane)].threshold;
    if (mark_colour(lane) == EXCESS && threshold != NO_THRESHOLD)
        room = min32(room, threshold + 1 - min32(occupancy, threshold + 1));
    headroom->counts[lane][room]++;
}

double headroom_bound(const struct headroom *headroom, uint32_t lane, double arrivals)
{
    const uint32_t *counts = headroom->counts[lane];
    const double wanted = fmin(TAIL_ARRIVALS, arrivals / 2);
    uint32_t least = 0;
    while (least < headroom->rules->buffer && !counts[least])
        least++;
    double seen = 0;
    uint32_t end = least;
    while (end <= headroom->rules->buffer && seen < wanted)
        seen += counts[end++];
    const double slope = log(fmax(wanted, 1)) / (TAIL_CAUTION * max32(end - least, 1));
    return fmax(fmin(3 / arrivals, 1) * exp(-slope * (least ? least - 1 : 0)), LEAST_BOUND);
}
