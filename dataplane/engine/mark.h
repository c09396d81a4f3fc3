/* What the classifier and the meters decide about a packet, in one byte. Also built for XDP. */
#pragma once

#include <stdint.h>

enum { MAX_CLASSES = 16 };
enum colour { COMMITTED, EXCESS, COLOURS };

/* A lane is one colour of one class. A mark is a lane, plus MARK_RED if the meter refused it. */
enum { MAX_LANES = MAX_CLASSES * COLOURS, MARK_RED = MAX_LANES, MARKS = 2 * MAX_LANES };

/* Added to the lane of a packet that leaves, if it is to be marked CE. */
enum { MARK_CONGESTED = MARKS };

enum ecn { ECN_NOT_CAPABLE, ECN_ECT1, ECN_ECT0, ECN_CE };

/* What flow queues, subscribers and ECN need to know of a packet besides its mark. */
struct packet_id {
    uint64_t flow;       /* any number that tells flows apart; to a live change, 0 is unknown */
    uint32_t subscriber; /* a leaf of the tree; anything else means the default one */
    uint8_t ecn;
};

static inline uint8_t lane_of(uint32_t class, uint32_t colour)
{
    return (uint8_t)(class * COLOURS + colour);
}

/* The set of a class's two lanes. */
static inline uint32_t class_lanes(uint32_t class)
{
    return 3U << lane_of(class, COMMITTED);
}

static inline uint32_t mark_lane(uint8_t mark)
{
    return mark % MAX_LANES;
}

static inline uint32_t mark_class(uint8_t mark)
{
    return mark_lane(mark) / COLOURS;
}

static inline uint32_t mark_colour(uint8_t mark)
{
    return mark % COLOURS;
}
