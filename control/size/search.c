#include "control/size/search.h"

#include <string.h>

#include "control/predict/methods.h"
#include "control/predict/rare/rare.h"
#include "dataplane/base/util.h"

/* Splitting may take so many arrivals for each packet of a trial's plain simulation. */
enum { QUICK_STEPS = 3000000, STEPS_A_PACKET = 3 };

static bool any_loss_sampled(const struct port_config *port, const struct prediction *prediction)
{
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct figure *loss = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
        if ((loss->method != METHOD_EXACT && loss->method != METHOD_APPROXIMATE) ||
            (!loss->is_bound && loss->low < loss->high))
            return true;
    }
    return false;
}

static struct trial *find_trial(struct search *search)
{
    /* A sample is always played whole. */
    const bool quick = search->options.quick && !search_has_sample(search);
    for (uint32_t i = 0; i < min32(search->trials, REMEMBERED); i++) {
        struct trial *trial = &search->remembered[i];
        if (memcmp(&trial->setting, &search->setting, sizeof trial->setting) == 0 &&
            trial->quick == quick && trial->scale == search->options.scale)
            return trial;
    }
    struct trial *trial = &search->remembered[search->trials++ % REMEMBERED];
    *trial =
        (struct trial){.setting = search->setting, .scale = search->options.scale, .quick = quick};
    return trial;
}

static bool predict(struct search *search, enum detail detail, struct prediction *prediction)
{
    struct predict_options options = search->options;
    options.losses_only = detail == LOSSES;
    options.with_p99 = detail == TAIL_WAITS;
    options.skip_rare = true;
    /* A run with senders that react is planned by their round trips. */
    if (!search->reacting)
        options.most_packets = options.quick ? 0 : search->careful_packets;
    return search->replayed.trace
               ? replayed_figures(&search->replayed, &search->port, options.scale, prediction,
                                  &search->error)
               : predict_port(&search->port, &options, prediction, &search->error);
}

static struct trial *make_trial(struct search *search, enum detail detail)
{
    struct trial *trial = find_trial(search);
    setting_apply(&search->setting, &search->port);
    if (trial->detail >= detail)
        return trial;
    /* A simulation gives its waits for nothing, which saves running it again for them. */
    if (search_has_sample(search) || search->reacting)
        detail = TAIL_WAITS;
    trial->detail = search->sampled && detail == LOSSES ? WAITS : detail;

    const struct prediction earlier = trial->prediction;
    search->failed = search->failed || !predict(search, trial->detail, &trial->prediction);
    FOR_EACH_BIT (lane, trial->split)
        trial->prediction.classes[mark_class(lane)].loss[mark_colour(lane)] =
            earlier.classes[mark_class(lane)].loss[mark_colour(lane)];
    search->sampled |= any_loss_sampled(&search->port, &trial->prediction);
    for (uint32_t c = 0; c < search->port.class_count; c++)
        search->reacting |= (uint32_t)trial->prediction.classes[c].reacts << c;
    progress_update(&search->progress, -1);
    return trial;
}

const struct prediction *search_predict(struct search *search, enum detail detail)
{
    return &make_trial(search, detail)->prediction;
}

static bool can_split(const struct search *search)
{
    return !search_has_sample(search) && !search->options.published &&
           rare_can_split(&search->port);
}

static void split(struct search *search, struct trial *trial, uint32_t lanes,
                  struct rare_plan *plan)
{
    lanes &= rare_lanes(&search->port, &trial->prediction) & ~trial->split;
    if (!lanes || !can_split(search) || search->failed)
        return;
    struct port_config *scaled AUTO_FREE = must_allocate(1, sizeof *scaled);
    *scaled = search->port;
    port_scale_loads(scaled, search->options.scale);
    plan->steps = trial->quick ? QUICK_STEPS : STEPS_A_PACKET * search->careful_packets;
    trial->split |= rare_refine(scaled, lanes, plan, &trial->prediction);
    search->sampled |= any_loss_sampled(&search->port, &trial->prediction);
}

const struct prediction *search_predict_all(struct search *search)
{
    struct trial *trial = make_trial(search, TAIL_WAITS);
    split(search, trial, UINT32_MAX, &(struct rare_plan){0});
    return &trial->prediction;
}

/* Splitting is dear, so it is kept for the targets that nothing else decides. */
static void decide_losses(struct search *search, struct trial *trial, uint32_t kinds,
                          uint32_t classes)
{
    struct rare_plan plan = {0};
    uint32_t lanes = 0;
    struct target targets[MAX_TARGETS];
    const uint32_t count = port_targets(&search->port, &trial->prediction, targets);
    for (const struct target *target = targets; target < targets + count; target++) {
        if (!(kinds >> target->kind & classes >> target->class & 1) || target_met(target))
            continue;
        if (target_surely_missed(target))
            return;
        if (target->kind <= TARGET_EXCESS_LOSS) {
            lanes |= 1U << lane_of(target->class, target->kind);
            plan.limits[lane_of(target->class, target->kind)] = target->limit;
        }
    }
    split(search, trial, lanes, &plan);
}

struct target search_worst(struct search *search, uint32_t kinds, uint32_t classes)
{
    kinds &= port_target_kinds(&search->port, classes) |
             (search->reacting & classes ? 1U << TARGET_WAIT : 0);
    if (!kinds)
        return (struct target){0};
    const enum detail detail = kinds >> TARGET_P99_WAIT & 1                     ? TAIL_WAITS
                               : kinds & (1U << TARGET_WAIT | 1U << TARGET_USE) ? WAITS
                                                                                : LOSSES;
    struct trial *trial = make_trial(search, detail);
    decide_losses(search, trial, kinds, classes);
    return worst_target(&search->port, &trial->prediction, kinds, classes);
}

/* Where only a longer run can lower its bound, a short one that loses nothing has done its best. */
static bool will_do(const struct search *search, const struct target *target)
{
    return target_met(target) ||
           (search->options.quick && !can_split(search) && target->reached.is_bound &&
            target->reached.method == METHOD_SIMULATED);
}

bool search_meets(struct search *search, uint32_t kinds, uint32_t classes)
{
    /* Waits are the dearer to find, so they are left until the losses have passed. */
    struct target worst = search_worst(search, kinds & LOSS_TARGETS, classes);
    if (will_do(search, &worst))
        worst = search_worst(search, kinds & WAIT_TARGETS, classes);
    return !search->failed && will_do(search, &worst);
}

bool turn_buffer(struct search *search, uint32_t buffer, const void *kinds)
{
    search->setting.buffer = buffer;
    return search_meets(search, *(const uint32_t *)kinds, ALL_CLASSES);
}

static uint32_t distance(uint32_t a, uint32_t b)
{
    return a > b ? a - b : b - a;
}

static uint32_t bisect(struct search *search, struct knob knob, uint32_t good, uint32_t bad)
{
    /* Noise makes the last few percent of a sampled search meaningless. */
    const bool noisy = search->sampled && !search->replayed.trace;
    while (distance(good, bad) > (noisy ? max32(1, good / 50) : 1) && !search->failed) {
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
