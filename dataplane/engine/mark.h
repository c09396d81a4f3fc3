/* What the classifier and the meters decide about a packet, in one byte. Also built for XDP. */
#pragma once

#include <stdint.h>

enum { MAX_CLASSES = 16 };
enum colour { COMMITTED, EXCESS, COLOURS };

/* A lane is one colour of one class. A mark is a lane, plus MARK_RED if the meter refused it. */
enum { MAX_LANES = MAX_CLASSES * COLOURS, MARK_RED = MAX_LANES, MARKS = 2 * MAX_LANES };

static inline uint8_t lane_of(uint32_t class, uint32_t colour)
{
    return (uint8_t)(class * COLOURS + colour);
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
