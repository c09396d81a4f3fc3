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
    const struct split_table *splits;
    uint32_t strand; /* what the windows hold, as fit_strand has it */
    uint32_t round;  /* a deck from an earlier round is empty */
    struct random *random;
    const struct window *sides; /* see deal_kinds */
    struct deck {
        uint64_t left;
        uint32_t round;
        uint32_t cards[SPLITS];
    } decks[LEVELS][MAX_CLASSES][CONTEXTS];
};

void dealer_start(struct dealer *dealer, uint32_t scale, uint32_t strand);

/* The parts of one window. */
struct window {
    const struct part *parts;
    uint32_t count, leader;
    uint64_t index, packets;
    const struct part *peak; /* where its halves start among the peaks, if it is one */
};

/* The first half's share of a window's packets, given its neighbours as a split_window has them. */
double deal_share(struct dealer *dealer, uint64_t before, const struct window *window,
                  uint64_t after);

/*
 * How many packets of each part go to the first half, so that it gets `share` of them all. `sides`
 * are what touches the window before and after, and may be empty.
 */
void deal_kinds(struct dealer *dealer, const struct window *window, const struct window sides[2],
                double share, uint64_t first[]);
