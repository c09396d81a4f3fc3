#include "dataplane/measure/mixing.h"

#include <math.h>

#include "dataplane/base/util.h"

/* Packets in each half of a window. */
struct halves {
    uint64_t first, second;
};

static struct halves both(struct halves one, struct halves other)
{
    return (struct halves){one.first + other.first, one.second + other.second};
}

static void count_group(double moments[MOMENTS], struct halves group, struct halves whole)
{
    const uint64_t count = group.first + group.second;
    if (!count || !whole.first || !whole.second || count == whole.first + whole.second)
        return;
    const double packets = (double)count, weight = 1 / packets;
    const double early = (double)whole.first, late = (double)whole.second;
    const double share = early / (early + late), expected = share * packets;
    const double lean = (double)group.first - packets / 2, trend = expected - packets / 2;
    /* How far its count in the first half could go each way, given the whole's. */
    const double most = early < packets ? early : packets,
                 least = late < packets ? packets - late : 0;
    const double apart = fabs((most - expected) * (expected - least));
    moments[WHOLE_SQUARED] += weight * trend * trend;
    moments[PRODUCT] += weight * trend * lean;
    moments[GROUP_SQUARED] += weight * lean * lean;
    moments[SHUFFLED] += share * (1 - share) * (early + late - packets) / (early + late - 1);
    moments[APART] += weight * apart;
    moments[EARLY] += weight * (lean - trend) * sqrt(apart);
}

void count_moments(struct profile_scale *window, const struct profile_scale *second)
{
    uint64_t kinds = window->kinds | second->kinds;
    if ((kinds & (kinds - 1)) == 0)
        return;
    while (kinds) {
        const uint32_t class = kind_class(take_member(&kinds));
        kinds &= ~class_kinds(class);
        double(*moments)[MOMENTS] = &window->moments[class * CLASS_GROUPS];
        struct halves lanes[COLOURS];
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            const struct tally *early = &window->tallies[2 * lane_of(class, colour)];
            const struct tally *late = &second->tallies[2 * lane_of(class, colour)];
            const struct halves long_frames = {early[1].packets, late[1].packets};
            lanes[colour] = both(long_frames, (struct halves){early[0].packets, late[0].packets});
            count_group(moments[GROUP_LONG + colour], long_frames, lanes[colour]);
        }
        const struct halves all = both(lanes[COMMITTED], lanes[EXCESS]);
        count_group(moments[GROUP_EXCESS], lanes[EXCESS], all);
        count_group(moments[GROUP_CLASS], all,
                    (struct halves){window->all.packets, second->all.packets});
    }
}

void count_coupling(double sums[COUPLINGS], const struct strand *part, const struct strand *whole)
{
    if (!part->packets || part->packets == whole->packets)
        return;
    const double own = (double)part->packets, rest = (double)whole->packets - own;
    const double first = (double)part->first_half, weight = own < rest ? own : rest;
    const double rest_lean = 2 * ((double)whole->first_half - first) / rest - 1;
    const double product = weight * (2 * first / own - 1) * rest_lean;
    sums[TOGETHER] += product;
    sums[TOGETHER_SQUARED] += product * product;
    sums[REST_SQUARED] += weight * rest_lean * rest_lean;
}
