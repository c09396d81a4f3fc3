/* One step of the cascade: a window's packets go to its two halves. */
#pragma once

#include "control/traffic/fit/cascade.h"
#include "control/traffic/random.h"

/*
 * Splits are dealt as cards are, without putting them back. A draw then has each rare split as
 * often as the measured traffic had it, where independent choices would be far noisier.
 */
struct dealer {
    const struct fit *fit;
    uint32_t scale;
    bool alone;     /* whether the windows hold one class apart from the others */
    uint32_t round; /* a deck from an earlier round is empty */
    struct random *random;
    struct deck {
        uint64_t left;
        uint32_t round;
        uint32_t cards[SPLITS];
    } decks[LEVELS][MAX_CLASSES][CONTEXTS];
};

void dealer_start(struct dealer *dealer, const struct fit *fit, uint32_t scale, bool alone,
                  struct random *random);

/* The parts of one window. */
struct window {
    const struct part *parts;
    uint32_t count, leader;
    uint64_t index, packets;
};

/* The first half's share of a window's packets, given its neighbours as a split_window has them. */
double deal_share(struct dealer *dealer, uint64_t before, const struct window *window,
                  uint64_t after);

/* How many packets of each part go to the first half, so that it gets `share` of them all. */
void deal_kinds(struct dealer *dealer, const struct window *window, double share, uint64_t first[]);
