/* One step of the cascade: a window's packets go to its two halves. */
#pragma once

#include "control/fit/cascade.h"
#include "control/simulate/random.h"

/*
 * Splits are dealt as cards are, without putting them back. A draw then has each rare split as
 * often as the measured traffic had it, where independent choices would be far noisier.
 */
struct dealer {
    const struct fit *fit;
    uint32_t scale;
    struct random *random;
    struct deck {
        uint64_t left;
        uint32_t cards[SPLITS];
    } decks[LEVELS][CONTEXTS];
};

void dealer_start(struct dealer *dealer, const struct fit *fit, uint32_t scale,
                  struct random *random);

/* The first half's share of a window's work, given the work in its neighbours. */
double deal_share(struct dealer *dealer, double before, double work, double after, double packets);

/* How many packets of each part go to the first half, so that it gets `share` of the work. */
void deal_kinds(struct dealer *dealer, const struct part parts[], uint32_t count, double share,
                uint64_t first[]);
