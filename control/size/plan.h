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

/*
 * From the closest setting, moves to the largest buffer that keeps the waits. Returns false, and
 * is at the setting of least loss, unless the waits are missed there and kept by a smaller buffer.
 */
bool plan_conflict(struct search *search, struct conflict *conflict);

/* Each of the rest starts from a setting that meets every target, and leaves the search there. */

/* No setting unless it has a smaller buffer. */
struct lean plan_lean(struct search *search);

/* For a search on a sample. */
struct margin plan_margin(struct search *search);

/* The smallest buffer that meets the loss targets with no threshold and no pushout; 0 if none. */
uint32_t plan_tail_drop(struct search *search);
