#include "control/size/search.h"

#include <math.h>
#include <string.h>

#include "dataplane/base/util.h"

struct setting setting_of(const struct port_config *port)
{
    struct setting setting = {
        .buffer = port->buffer, .scheduler = port->scheduler, .pushout = port->pushout};
    for (uint32_t c = 0; c < port->class_count; c++) {
        setting.threshold[c] = port->classes[c].threshold;
        setting.impatience[c] = port->classes[c].impatience;
    }
    return setting;
}

void search_apply(struct search *search)
{
    const struct setting *setting = &search->setting;
    struct port_config *port = &search->port;
    port->buffer = setting->buffer;
    port->scheduler = setting->scheduler;
    port->pushout = setting->pushout;
    for (uint32_t c = 0; c < port->class_count; c++) {
        port->classes[c].impatience = setting->impatience[c];
        port->classes[c].threshold = setting->threshold[c] == NO_THRESHOLD
                                         ? NO_THRESHOLD
                                         : min32(setting->threshold[c], setting->buffer);
    }
}

static bool any_loss_sampled(const struct port_config *port, const struct prediction *prediction)
{
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct figure *loss = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
        if (loss->method == METHOD_SIMULATED || loss->method == METHOD_FITTED ||
            (!loss->is_bound && loss->low < loss->high))
            return true;
    }
    return false;
}

const struct prediction *search_predict(struct search *search, bool with_waits)
{
    for (uint32_t i = 0; i < min32(search->trials, REMEMBERED); i++) {
        const struct trial *trial = &search->remembered[i];
        if (memcmp(&trial->setting, &search->setting, sizeof trial->setting) == 0 &&
            trial->quick == search->options.quick && (trial->has_waits || !with_waits))
            return &trial->prediction;
    }
    struct trial *trial = &search->remembered[search->trials++ % REMEMBERED];
    /* A simulation gives its waits for nothing, which saves running it again for them. */
    const bool free_waits = search->options.fit || search->sampled;
    *trial = (struct trial){.setting = search->setting,
                            .quick = search->options.quick,
                            .has_waits = with_waits || free_waits};
    struct predict_options options = search->options;
    options.losses_only = !trial->has_waits;
    options.most_packets = options.quick ? 0 : search->careful_packets;
    search_apply(search);
    search->failed = search->failed ||
                     !predict_port(&search->port, &options, &trial->prediction, &search->error);
    search->sampled |= any_loss_sampled(&search->port, &trial->prediction);
    progress_update(&search->progress, -1);
    return &trial->prediction;
}

/*
 * A simulated figure has to clear its limit with its whole interval. A fitted one does not: heavy
 * bursts make its interval so wide that the buffer would be twice what the traffic needs.
 */
static double strain(const struct target *target)
{
    if (target->limit == 0)
        return -1;
    const struct figure *reached = &target->reached;
    const double judged = reached->method == METHOD_FITTED ? reached->value : reached->high;
    return isnan(judged) ? INFINITY : judged / target->limit;
}

bool target_met(const struct target *target)
{
    return strain(target) <= 1;
}

struct target search_worst(struct search *search, uint32_t kinds, uint32_t classes)
{
    struct target worst = {0};
    for (uint32_t c = 0; c < search->port.class_count; c++) {
        const struct class_config *class = &search->port.classes[c];
        FOR_EACH_BIT (kind, classes >> c & 1 ? kinds : 0) {
            const bool wait = kind == TARGET_WAIT;
            struct target target = {.class = c,
                                    .kind = kind,
                                    .limit = wait ? class->max_wait_s : class->max_loss[kind]};
            if (target.limit == 0)
                continue;
            const struct prediction *prediction = search_predict(search, wait);
            const double *load = prediction->classes[c].load;
            target.reached =
                wait ? prediction->classes[c].wait_s : prediction->classes[c].loss[kind];
            if ((wait ? load[COMMITTED] + load[EXCESS] : load[kind]) > 0 &&
                strain(&target) > strain(&worst))
                worst = target;
        }
    }
    return worst;
}

bool search_meets(struct search *search, uint32_t kinds, uint32_t classes)
{
    /* Waits are the dearer to find, so they are left until the losses have passed. */
    struct target worst = search_worst(search, kinds & LOSS_TARGETS, classes);
    if (target_met(&worst))
        worst = search_worst(search, kinds & WAIT_TARGETS, classes);
    return !search->failed && target_met(&worst);
}

static uint32_t distance(uint32_t a, uint32_t b)
{
    return a > b ? a - b : b - a;
}

static uint32_t bisect(struct search *search, struct knob knob, uint32_t good, uint32_t bad)
{
    /* Noise makes the last few percent of a sampled search meaningless. */
    while (distance(good, bad) > (search->sampled ? max32(1, good / 50) : 1) && !search->failed) {
        const uint32_t middle = min32(good, bad) + distance(good, bad) / 2;
        if (knob.turn(search, middle, knob.context))
            good = middle;
        else
            bad = middle;
    }
    knob.turn(search, good, knob.context);
    return good;
}

bool search_upwards(struct search *search, struct knob knob, uint32_t least, uint32_t most)
{
    uint32_t value = min32(least, most), bad = value;
    for (uint32_t step = 1; !knob.turn(search, value, knob.context);
         step *= search->sampled ? 4 : 2) {
        if (value == most || search->failed)
            return false;
        bad = value;
        value = min32(value + step, most);
    }
    bisect(search, knob, value, bad);
    return true;
}

uint32_t search_towards(struct search *search, struct knob knob, uint32_t good, uint32_t limit)
{
    for (uint32_t step = search->sampled ? max32(1, good / 25) : 1; good != limit; step *= 4) {
        const uint32_t stride = min32(step, distance(good, limit));
        const uint32_t next = good < limit ? good + stride : good - stride;
        if (!knob.turn(search, next, knob.context))
            return bisect(search, knob, good, next);
        good = next;
    }
    knob.turn(search, good, knob.context);
    return good;
}
