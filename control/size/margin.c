/*
 * Tomorrow's traffic is not the sample. The safe setting has room to spare, and bears some more
 * load, both by how much the mean wait differed between the sample's stretches. Room helps where
 * single bursts fill the buffer, and load where long busy spells do. docs/sizing.md has the misses
 * that these numbers gave on real traces.
 */
#include <math.h>

#include "control/size/plan.h"
#include "dataplane/base/util.h"

static const double LEAST_ROOM = 1.25, ROOM_BY_VARIATION = 2, MOST_ROOM = 1.55;
static const double LOAD_BY_VARIATION = 1.5, MOST_LOAD = 1.5;
/* More load can be an overload, which no buffer cures. */
static const double MOST_GROWTH = 6;

/* The standard error of the mean wait, as a share of it, for the class that has most waiting. */
static double variation(const struct port_config *port, const struct prediction *figures)
{
    double most = 0, error = 0;
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct figure *wait = &figures->classes[c].wait_s;
        const double *load = figures->classes[c].load;
        if (wait->value * (load[COMMITTED] + load[EXCESS]) > most) {
            most = wait->value * (load[COMMITTED] + load[EXCESS]);
            error = (wait->high - wait->low) / 4 / wait->value;
        }
    }
    return error;
}

struct growth {
    struct setting smallest;
    uint32_t kinds;
};

/* The thresholds grow in proportion to the buffer. */
static bool turn_setting(struct search *search, uint32_t buffer, const void *context)
{
    const struct growth *growth = context;
    search->setting = growth->smallest;
    for (uint32_t c = 0; c < search->port.class_count; c++) {
        uint32_t *threshold = &search->setting.threshold[c];
        if (*threshold != NO_THRESHOLD)
            *threshold = (uint32_t)((uint64_t)*threshold * buffer / growth->smallest.buffer);
    }
    return turn_buffer(search, buffer, &growth->kinds);
}

struct margin plan_margin(struct search *search)
{
    struct growth growth = {search->setting, LOSS_TARGETS};
    const struct knob knob = {turn_setting, &growth};
    const uint32_t smallest = growth.smallest.buffer;
    const double varied = variation(&search->port, search_predict(search, WAITS));
    const double scale = search->options.scale;
    struct margin margin = {.smallest = growth.smallest,
                            .scale = fmin(1 + LOAD_BY_VARIATION * varied, MOST_LOAD)};
    const uint32_t roomy = (uint32_t)lround(
        smallest * fmin(LEAST_ROOM + ROOM_BY_VARIATION * varied, MOST_ROOM) + 0.25);
    const uint32_t most = min32((uint32_t)(smallest * MOST_GROWTH), search->most_buffer);

    search->options.scale *= margin.scale;
    margin.is_short = !search_upwards(search, knob, roomy, most) || roomy > most;
    search->options.scale = scale;

    growth.kinds = ALL_TARGETS;
    const uint32_t wanted = search->setting.buffer;
    if (!turn_setting(search, wanted, &growth))
        margin.is_short |= search_towards(search, knob, smallest, wanted) < wanted;
    margin.safe = search->setting;
    search->setting = growth.smallest;
    return margin;
}
