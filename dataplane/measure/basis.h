/* What a profile is counted with. */
#pragma once

#include <stdint.h>

enum { LEAST_SHIFT = 6, MOST_SHIFT = 26 };

struct profile_basis {
    uint32_t shift; /* a window of scale 0 lasts 2^shift ns */
    uint32_t class_count;
};
