#include "control/fit/split.h"

#include <string.h>

/* Beyond a factor of two, another level's splits say little about this one's. */
enum { FARTHEST_LEVEL = 4 };

void dealer_start(struct dealer *dealer, const struct fit *fit, uint32_t scale,
                  struct random *random)
{
    dealer->fit = fit;
    dealer->scale = scale;
    dealer->random = random;
    for (uint32_t i = 0; i < LEVELS * CONTEXTS; i++)
        dealer->decks[i / CONTEXTS][i % CONTEXTS].left = 0;
}

static void add_cards(const struct dealer *dealer, struct deck *deck, uint32_t level,
                      uint32_t context)
{
    const struct split_table *table = &dealer->fit->splits;
    const uint32_t row = level < LEVELS ? table->row_of[dealer->scale][level] : 0;
    for (uint32_t split = 0; row && split < SPLITS; split++) {
        const uint32_t count = table->rows[row - 1][context][split];
        const uint32_t room = UINT32_MAX - deck->cards[split], more = count < room ? count : room;
        deck->cards[split] += more;
        deck->left += more;
    }
}

/* With the place's own splits, or failing that with those of the places most like it. */
static void refill(const struct dealer *dealer, struct deck *deck, struct split_place place)
{
    memset(deck->cards, 0, sizeof deck->cards);
    add_cards(dealer, deck, place.level, place.context);
    for (uint32_t step = 1; !deck->left && step <= FARTHEST_LEVEL; step++) {
        add_cards(dealer, deck, place.level - step, place.context);
        add_cards(dealer, deck, place.level + step, place.context);
        const bool found = deck->left;
        for (uint32_t context = 0; !found && context < CONTEXTS; context++) {
            add_cards(dealer, deck, place.level - (step - 1), context);
            add_cards(dealer, deck, place.level + (step - 1), context);
        }
    }
}

static double clamp(double value, double least, double most)
{
    return value < least ? least : value > most ? most : value;
}

/* Near enough to a standard normal. */
static double random_normal(struct random *random)
{
    return 2 * (random_fraction(random) + random_fraction(random) + random_fraction(random)) - 3;
}

double deal_share(struct dealer *dealer, double before, double work, double after, double packets)
{
    const struct split_place place = split_place(&dealer->fit->basis, before, work, after);
    struct deck *deck = &dealer->decks[place.level][place.context];
    if (!deck->left)
        refill(dealer, deck, place);
    if (!deck->left) /* nothing like it was measured, so split as Poisson traffic would */
        return clamp(0.5 + 0.5 * random_normal(dealer->random) / sqrt(packets), 0, 1);

    uint64_t card = (uint64_t)(((unsigned __int128)random_bits(dealer->random) * deck->left) >> 64);
    uint32_t split = 0;
    for (; card >= deck->cards[split]; split++)
        card -= deck->cards[split];
    deck->cards[split]--;
    deck->left--;
    const double low = share_edges[split % SHARES], high = share_edges[split % SHARES + 1];
    const double lighter = (low + (high - low) * random_fraction(dealer->random)) / 2;
    /* An even split of an odd number must not always favour the same half. */
    const double nudge = lighter == 0.5 ? 1e-9 * (random_fraction(dealer->random) - 0.5) : 0;
    return ((split < SHARES) != place.mirrored ? lighter : 1 - lighter) + nudge;
}

/* A whole number near `mean` and between the limits, with that mean and about this variance. */
static double scattered(struct random *random, double mean, double least, double most,
                        double variance)
{
    const double widest = (mean - least) * (most - mean), rest = mean - floor(mean);
    const double unrounded = variance - rest * (1 - rest);
    if (widest > 0 && unrounded > 0) {
        const double reach = sqrt(clamp(unrounded / widest, 0, 1)), spread = 1 - reach;
        const double step = reach * (1 + spread * (2 * random_fraction(random) - 1)) /
                            sqrt(1 + spread * spread / 3);
        const bool up = random_fraction(random) * (most - least) < mean - least;
        mean += step * ((up ? most : least) - mean);
    }
    return floor(mean + random_fraction(random));
}

/* The work that is not dealt yet: all of it, what the first half is owed, and what leans there. */
struct undealt {
    double work, owed, leaning;
};

static double deal_kind(struct dealer *dealer, const struct part *part, double lean,
                        const struct undealt *left)
{
    const double packets = (double)part->packets, work = part_work(dealer->fit, part);
    const double each = work / packets, owed = clamp(left->owed, 0, left->work);
    const double most = fmin(packets, owed / each);
    const double least = clamp((owed - (left->work - work)) / each, 0, most);
    if (left->work - work < 0.5)
        return round(most);
    const double share = owed < left->leaning
                             ? lean * owed / left->leaning
                             : 1 - (1 - lean) * (left->work - owed) /
                                       fmax(left->work - left->leaning, 1e-9);
    const double mean = clamp(share * packets, least, most);
    const double shuffled = mean * (1 - mean / packets) * (1 - work / left->work);
    const double apart = (mean - least) * (most - mean);
    const double scatter = dealer->fit->habits[dealer->scale][part->kind].scatter / 100.0;
    const double variance = shuffled + scatter * (scatter < 0 ? shuffled : apart - shuffled);
    return clamp(scattered(dealer->random, mean, least, most, variance), 0, packets);
}

void deal_kinds(struct dealer *dealer, const struct part parts[], uint32_t count, double share,
                uint64_t first[])
{
    if (count == 1 || share == 0 || share == 1) {
        for (uint32_t i = 0; i < count; i++)
            first[i] = (uint64_t)(share * (double)parts[i].packets + 0.5);
        return;
    }
    const struct fit *fit = dealer->fit;
    struct undealt left = {0};
    double leans[KINDS];
    for (uint32_t i = 0; i < count; i++) {
        const double follows = fit->habits[dealer->scale][parts[i].kind].follows / 100.0;
        leans[i] = clamp(0.5 + follows * (share - 0.5), 0, 1);
        left.work += part_work(fit, &parts[i]);
        left.leaning += leans[i] * part_work(fit, &parts[i]);
    }
    left.owed = fit->basis.by_bytes ? share * left.work : round(share * left.work);
    /* Long frames go first, so that short ones can make up the difference. */
    for (uint32_t turn = 0; turn < 2 * count; turn++) {
        const uint32_t i = turn % count;
        if (parts[i].kind % 2 != (turn < count))
            continue;
        const double work = part_work(fit, &parts[i]);
        first[i] = (uint64_t)deal_kind(dealer, &parts[i], leans[i], &left);
        left.owed -= work * (double)first[i] / (double)parts[i].packets;
        left.leaning -= leans[i] * work;
        left.work -= work;
    }
}
