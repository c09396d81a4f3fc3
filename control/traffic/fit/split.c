#include "control/traffic/fit/split.h"

#include <string.h>

#include "dataplane/base/util.h"

/* How strongly, as the logarithm of odds, a group that never mixes keeps to its run. */
#define RUN_PULL 10

void dealer_start(struct dealer *dealer, uint32_t scale, uint32_t strand)
{
    dealer->scale = scale;
    dealer->strand = strand;
    dealer->round++;
}

/* Adds the splits of one level, for sets of leaders, counted from `base`, and of contexts. */
static void add_cards(const struct dealer *dealer, struct deck *deck, uint32_t level, uint32_t base,
                      uint64_t leaders, uint32_t contexts)
{
    while (leaders && level < LEVELS) {
        const uint32_t leader = base + take_member(&leaders);
        FOR_EACH_BIT (context, contexts) {
            const struct split_key key = {dealer->scale, level, leader, context};
            const struct split_row *row = split_find(dealer->splits, key);
            for (uint32_t split = 0; row && split < SPLITS; split++) {
                const uint32_t more = min32(row->counts[split], UINT32_MAX - deck->cards[split]);
                deck->cards[split] += more;
                deck->left += more;
            }
        }
    }
}

/* With the key's own splits, or failing that with those of the keys most like it. */
static void refill(const struct dealer *dealer, struct deck *deck, struct split_key key)
{
    const bool alone = dealer->strand != ANY_LEADER;
    const uint32_t base = alone ? CLASS_ALONE : 0;
    const uint64_t leader = UINT64_C(1) << (alone ? dealer->strand - base : key.leader);
    const uint64_t any = UINT64_C(1) << ANY_LEADER, own = alone ? leader : leader | any;
    /* The last resort of a lane alone is its class. */
    const uint64_t all = alone ? own | UINT64_C(1) << key.leader
                               : any | ((UINT64_C(1) << dealer->fit->basis.class_count) - 1);
    const uint32_t same = 1U << key.context, contexts = (2U << ANY_CONTEXT) - 1;
    const struct {
        uint64_t leaders;
        uint32_t contexts, reach; /* the reach is in levels */
    } tries[] = {{leader, same, 0},  {own, same | 1U << ANY_CONTEXT, 0},
                 {own, same, 1},     {own, same, 2},
                 {own, contexts, 0}, {own, contexts, 1},
                 {all, same, 1},     {all, contexts, 4}};
    memset(deck->cards, 0, sizeof deck->cards);
    for (size_t i = 0; !deck->left && i < COUNT_OF(tries); i++) {
        /* Few packets split in few ways, so their levels are no guide to higher ones. */
        const uint32_t reach = min32(tries[i].reach, key.level / 4);
        for (uint32_t level = key.level - reach; level <= key.level + reach; level++)
            add_cards(dealer, deck, level, base, tries[i].leaders, tries[i].contexts);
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

double deal_share(struct dealer *dealer, uint64_t before, const struct window *window,
                  uint64_t after)
{
    const struct split_window seen = {window->index, before,        window->packets,
                                      after,         dealer->scale, window->leader};
    bool mirrored = false;
    const struct split_key key = split_key(&seen, &mirrored);
    struct deck *deck = &dealer->decks[key.level][key.leader][key.context];
    if (deck->round != dealer->round || !deck->left) {
        deck->round = dealer->round;
        deck->left = 0;
        refill(dealer, deck, key);
    }
    if (!deck->left) /* nothing like it was measured, so split as Poisson traffic would */
        return clamp(0.5 + 0.5 * random_normal(dealer->random) / sqrt((double)window->packets), 0,
                     1);

    uint64_t card = (uint64_t)(((unsigned __int128)random_bits(dealer->random) * deck->left) >> 64);
    uint32_t split = 0;
    for (; card >= deck->cards[split]; split++)
        card -= deck->cards[split];
    deck->cards[split]--;
    deck->left--;
    const double share = split_share(split);
    /* An even split of an odd number must not always favour the same half. */
    const double nudge = share == 0.5 ? 1e-9 * (random_fraction(dealer->random) - 0.5) : 0;
    return (mirrored ? 1 - share : share) + nudge;
}

/*
 * A whole number near `mean` and between the limits, with about this variance. `odds` favour the
 * higher ones; at 1, that is their mean.
 */
static double scattered(struct random *random, double mean, double least, double most,
                        double variance, double odds)
{
    const double widest = (mean - least) * (most - mean), rest = mean - floor(mean);
    const double unrounded = variance - rest * (1 - rest);
    if (widest > 0 && unrounded > 0) {
        const double reach = sqrt(clamp(unrounded / widest, 0, 1)), spread = 1 - reach;
        const double step = reach * (1 + spread * (2 * random_fraction(random) - 1)) /
                            sqrt(1 + spread * spread / 3);
        const bool up =
            random_fraction(random) * (odds * (mean - least) + most - mean) < odds * (mean - least);
        mean += step * ((up ? most : least) - mean);
    }
    return floor(mean + random_fraction(random));
}

/* The packets that are not dealt yet: all, those owed to the first half, and those leaning there.
 */
struct undealt {
    double packets, owed, leaning;
};

/* A set of kinds within a larger one. */
struct group_kinds {
    uint64_t own, whole;
};

static double share_in(const struct window *side, struct group_kinds kinds, double otherwise)
{
    uint64_t own = 0, whole = 0;
    for (const struct part *part = side->parts; part < side->parts + side->count; part++) {
        own += (kinds.own >> part->kind & 1) * (uint64_t)part->packets;
        whole += (kinds.whole >> part->kind & 1) * (uint64_t)part->packets;
    }
    return whole ? (double)own / (double)whole : otherwise;
}

/* A group that comes in runs keeps to the side where the run goes on. */
static double odds_of_first(const struct dealer *dealer, struct habit habit,
                            struct group_kinds kinds, double share)
{
    if (habit.scatter <= 0)
        return 1;
    const double pull =
        share_in(&dealer->sides[0], kinds, share) - share_in(&dealer->sides[1], kinds, share);
    return exp(RUN_PULL * habit.scatter / 100.0 * pull);
}

static double deal_group(struct dealer *dealer, struct habit habit, struct group_kinds kinds,
                         double packets, double lean, const struct undealt *left)
{
    const double others = left->packets - packets;
    const double most = fmin(packets, left->owed), least = fmax(left->owed - others, 0);
    if (least >= most)
        return most;
    const double share =
        left->owed <= left->leaning
            ? lean * left->owed / left->leaning
            : 1 - (1 - lean) * (left->packets - left->owed) / (left->packets - left->leaning);
    const double usual = clamp(share * packets, least, most);
    const double shuffled = usual * (1 - usual / packets) * others / (left->packets - 1);
    const double apart = (usual - least) * (most - usual);
    const double mean = clamp(usual + habit.early / 100.0 * sqrt(apart), least, most);
    const double variance =
        shuffled + habit.scatter / 100.0 * (habit.scatter < 0 ? shuffled : apart - shuffled);
    const double odds = odds_of_first(dealer, habit, kinds, packets / left->packets);
    return clamp(scattered(dealer->random, mean, least, most, variance, odds), least, most);
}

static double lean_of(struct habit habit, double share)
{
    return clamp(0.5 + habit.follows / 100.0 * (share - 0.5), 0, 1);
}

/* A group's part of the `owed` packets that its whole sends to the first half. */
static double deal_within(struct dealer *dealer, struct habit habit, struct group_kinds kinds,
                          double packets, double whole, double owed)
{
    if (packets == 0 || packets == whole)
        return packets ? owed : 0;
    const struct undealt left = {whole, owed, owed};
    return deal_group(dealer, habit, kinds, packets, lean_of(habit, owed / whole), &left);
}

/* The parts of one class in a window. */
struct class_parts {
    uint32_t class, start, end;
    double packets, lean;
};

static void deal_class(struct dealer *dealer, const struct window *window,
                       const struct class_parts *class, double owed, uint64_t first[])
{
    const struct habit *habits = &dealer->fit->habits[dealer->scale][class->class * CLASS_GROUPS];
    double packets[COLOURS][2] = {0}, dealt[COLOURS][2];
    for (const struct part *part = window->parts + class->start; part < window->parts + class->end;
         part++)
        packets[mark_colour(kind_lane(part->kind))][part->kind % 2] = (double)part->packets;
    const double excess = deal_within(
        dealer, habits[GROUP_EXCESS],
        (struct group_kinds){lane_kinds(lane_of(class->class, EXCESS)), class_kinds(class->class)},
        packets[EXCESS][0] + packets[EXCESS][1], class->packets, owed);
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const double lane = colour == EXCESS ? excess : owed - excess;
        const uint64_t kinds = lane_kinds(lane_of(class->class, colour));
        dealt[colour][1] = deal_within(
            dealer, habits[GROUP_LONG + colour], (struct group_kinds){kinds & (kinds - 1), kinds},
            packets[colour][1], packets[colour][0] + packets[colour][1], lane);
        dealt[colour][0] = lane - dealt[colour][1];
    }
    for (uint32_t i = class->start; i < class->end; i++) {
        const uint32_t kind = window->parts[i].kind;
        first[i] = (uint64_t)dealt[mark_colour(kind_lane(kind))][kind % 2];
    }
}

/* The leader comes last, to take what is left, since that disturbs it least. */
static uint32_t list_classes(const struct window *window, struct class_parts classes[])
{
    uint32_t count = 0;
    struct class_parts leader = {0};
    for (uint32_t i = 0; i < window->count;) {
        struct class_parts class = {.class = kind_class(window->parts[i].kind), .start = i};
        for (; i < window->count && kind_class(window->parts[i].kind) == class.class; i++)
            class.packets += (double)window->parts[i].packets;
        class.end = i;
        *(class.class == window->leader ? &leader : &classes[count++]) = class;
    }
    classes[count] = leader;
    return count + 1;
}

void deal_kinds(struct dealer *dealer, const struct window *window, const struct window sides[2],
                double share, uint64_t first[])
{
    if (window->count == 1 || share == 0 || share == 1) {
        for (uint32_t i = 0; i < window->count; i++)
            first[i] = (uint64_t)llround(share * (double)window->parts[i].packets);
        return;
    }
    const struct habit *habits = dealer->fit->habits[dealer->scale];
    dealer->sides = sides;
    struct class_parts classes[MAX_CLASSES];
    const uint32_t count = list_classes(window, classes);
    struct undealt left = {(double)window->packets, round(share * (double)window->packets), 0};
    for (struct class_parts *class = classes; class < classes + count; class ++) {
        class->lean = lean_of(habits[class->class * CLASS_GROUPS], share);
        left.leaning += class->lean * class->packets;
    }
    for (const struct class_parts *class = classes; class < classes + count; class ++) {
        const double owed = deal_group(dealer, habits[class->class * CLASS_GROUPS],
                                       (struct group_kinds){class_kinds(class->class), UINT64_MAX},
                                       class->packets, class->lean, &left);
        deal_class(dealer, window, class, owed, first);
        left.owed -= owed;
        left.leaning -= class->lean * class->packets;
        left.packets -= class->packets;
    }
}
