/* The procedure that settles a buffer, thresholds and impatience. */
#pragma once

#include "control/size/search.h"

/*
 * Leaves the search at a setting that meets every target, or else at the closest one. `missed` is
 * the last target that turned a setting down on the way, if any did.
 */
bool plan_setting(struct search *search, struct target *missed);

/* Gives the classes that wait too long the mildest impatience that meets every max-wait. */
bool plan_impatience(struct search *search);

/* The smallest buffer that meets the loss targets with no threshold and no pushout; 0 if none. */
uint32_t plan_tail_drop(struct search *search);
