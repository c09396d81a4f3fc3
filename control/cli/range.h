/* The values that a sweep tries, as text that a config would take. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

enum { MAX_POINTS = 1000, MAX_POINT_TEXT = 64 };

struct range {
    uint32_t count;
    char values[MAX_POINTS][MAX_POINT_TEXT];
};

struct spacing {
    uint32_t points; /* for a range without a step */
    bool logarithmic;
    bool whole; /* round to whole numbers, and leave out repeats */
};

/* "16,32,64", "off,oldest", "16..256", "0.1..0.9:0.2", "10..100 Mbit/s". */
bool range_parse(const char *text, struct spacing spacing, struct range *range,
                 struct error *error);
