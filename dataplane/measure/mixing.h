/* The sums by which a profile records how classes, colours and lengths mix in time. */
#pragma once

#include "dataplane/measure/window.h"

/* `window` holds its first half, and `second` is about to join it. */
void count_moments(struct profile_scale *window, const struct profile_scale *second);

/* `window` is complete, and has several classes. */
void count_couplings(struct profile_scale *window);
