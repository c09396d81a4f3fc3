/* The sums by which a profile records how classes, colours and lengths mix in time. */
#pragma once

#include "dataplane/measure/window.h"

/* `window` holds its first half, and `second` is about to join it. */
void count_moments(struct profile_scale *window, const struct profile_scale *second);

/* The window is complete. */
void count_coupling(double sums[COUPLINGS], const struct strand *part, const struct strand *whole);
