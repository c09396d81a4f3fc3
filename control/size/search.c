#include "control/size/search.h"

#include <math.h>
#include <string.h>

#include "control/predict/methods.h"
#include "control/predict/rare/rare.h"
#include "dataplane/base/util.h"

enum { QUICK_STEPS = 1500000 }; /* of splitting */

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
    /* A trace is always played whole. */
    const bool quick = search->options.quick && !search->replayed.trace;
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
        options.most_packets = search->careful_packets / (options.quick ? 8 : 1);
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
    port_drop_idle_keys(scaled, port_busy_classes(scaled));
    plan->steps = QUICK_STEPS + (trial->quick ? 0 : 3 * search->careful_packets / 2);
    trial->split |= rare_refine(scaled, lanes, plan, &trial->prediction);
    search->sampled |= any_loss_sampled(&search->port, &trial->prediction);
}

const struct prediction *search_predict_all(struct search *search)
{
    struct trial *trial = make_trial(search, TAIL_WAITS);
    uint32_t bounded = 0;
    for (uint32_t lane = 0; lane < MAX_LANES; lane++)
        bounded |=
            (uint32_t)trial->prediction.classes[mark_class(lane)].loss[mark_colour(lane)].is_bound
            << lane;
    split(search, trial, bounded, &(struct rare_plan){0});
    return &trial->prediction;
}

/* Takes over a loss that was found well below its limit with this buffer, or with a smaller one. */
static bool recall_loss(const struct search *search, struct trial *trial,
                        const struct target *target)
{
    const uint32_t lane = lane_of(target->class, target->kind);
    struct figure *loss = &trial->prediction.classes[target->class].loss[target->kind];
    bool recalled = false;
    for (uint32_t i = 0; i < min32(search->trials, REMEMBERED) && !(trial->split >> lane & 1);
         i++) {
        const struct trial *other = &search->remembered[i];
        const struct figure *known = &other->prediction.classes[target->class].loss[target->kind];
        struct setting grown = other->setting;
        grown.buffer = max32(grown.buffer, trial->setting.buffer);
        if (!(other->split >> lane & 1) || known->high > RARE_CLEARANCE * target->limit ||
            memcmp(&grown, &trial->setting, sizeof grown) != 0)
            continue;
        const bool same = other->setting.buffer == grown.buffer;
        *loss = same ? *known : bound_figure(known->high, METHOD_SIMULATED);
        trial->split |= (uint32_t)same << lane;
        recalled = true;
    }
    return recalled;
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
        if (!target_is_among(target, kinds, classes) || target_met(target))
            continue;
        if (target_surely_missed(target))
            return;
        if (target->kind <= TARGET_EXCESS_LOSS && !recall_loss(search, trial, target)) {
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

static bool will_do(const struct search *search, const struct target *target)
{
    const struct figure *reached = &target->reached;
    /* Without splitting, no setting can do better than to lose nothing in a run. */
    if (reached->is_bound && !can_split(search) &&
        (reached->method == METHOD_SIMULATED || search->reacting))
        return true;
    /* A quick trial goes by its best guess, since a careful one has the last word. */
    return search->options.quick ? target_ratio(target) <= 1 : target_met(target);
}

/* Steady traffic that loses much, and no less than in a third of the room, overloads a cap. */
static bool is_overload(const struct search *search, const struct target *target)
{
    enum { ROOMY = 256 };
    if (search_has_sample(search) || search->port.traffic.arrivals == ARRIVALS_ON_OFF ||
        target->reached.method == METHOD_EXACT || !(target->reached.low > 0.01 + target->limit))
        return false;
    for (uint32_t i = 0; i < min32(search->trials, REMEMBERED); i++) {
        const struct trial *other = &search->remembered[i];
        struct setting grown = other->setting;
        grown.buffer = search->setting.buffer;
        if (other->setting.buffer >= ROOMY && 3 * other->setting.buffer <= grown.buffer &&
            memcmp(&grown, &search->setting, sizeof grown) == 0 &&
            other->prediction.classes[target->class].loss[target->kind].low <= target->reached.high)
            return true;
    }
    return false;
}

/* More room only adds to what a limit and CoDel drop, unless the senders slow down for it. */
static bool is_beyond_room(const struct search *search, const struct prediction *figures,
                           const struct target *target)
{
    const __auto_type class = &figures->classes[target->class];
    return target->kind <= TARGET_EXCESS_LOSS && !search->reacting &&
           (class->over_limit[target->kind] + class->aqm[target->kind] > 2 * target->limit + 1e-4 ||
            is_overload(search, target));
}

static bool all_will_do(struct search *search, uint32_t kinds, uint32_t classes)
{
    if (search_worst(search, kinds, classes).limit == 0)
        return true;
    const struct prediction *figures = search_predict(search, LOSSES);
    struct target targets[MAX_TARGETS];
    const uint32_t count = port_targets(&search->port, figures, targets);
    bool all = true;
    for (const struct target *target = targets; target < targets + count; target++) {
        if (target_is_among(target, kinds, classes)) {
            if (!will_do(search, target)) {
                all = false;
                search->last_miss = *target;
            }
            search->beyond_room |= is_beyond_room(search, figures, target);
        }
    }
    return all;
}

bool search_meets(struct search *search, uint32_t kinds, uint32_t classes)
{
    search->beyond_room = false;
    /* Waits are the dearer to find, so they are left until the losses have passed. */
    return all_will_do(search, kinds & LOSS_TARGETS, classes) &&
           all_will_do(search, kinds & WAIT_TARGETS, classes) && !search->failed;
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

/* Noise makes the last few percent of a sampled search meaningless. */
static uint32_t grain(const struct search *search, uint32_t value)
{
    return search->sampled ? max32(1, value / (search->coarse ? 10 : 50)) : 1;
}

static uint32_t bisect(struct search *search, struct knob knob, uint32_t good, uint32_t bad)
{
    while (distance(good, bad) > (search->replayed.trace ? 1 : grain(search, good)) &&
           !search->failed) {
        const uint32_t low = min32(good, bad), high = max32(good, bad);
        const uint32_t middle = search->reacting
                                    ? max32(low + 1, (uint32_t)sqrt((double)low * high))
                                    : low + (high - low) / 2;
        if (knob.turn(search, middle, knob.context))
            good = middle;
        else
            bad = middle;
    }
    knob.turn(search, good, knob.context);
    return good;
}

/* Senders that react need room by the round trip, which on a fast link is many thousand places. */
static uint32_t first_step(const struct search *search, uint32_t value)
{
    if (search->reacting && search->options.quick)
        return search->round_trip;
    return search->sampled ? max32(1, value / (search->coarse ? 10 : 25)) : 1;
}

bool search_upwards(struct search *search, struct knob knob, uint32_t least, uint32_t most)
{
    uint32_t value = min32(least, most), bad = value;
    for (uint32_t step = first_step(search, value); !knob.turn(search, value, knob.context);
         step *= search->sampled ? 4 : 2) {
        if (value == most || search->failed || search->beyond_room)
            return false;
        bad = value;
        value = min32(value + step, most);
    }
    bisect(search, knob, value, bad);
    return true;
}

uint32_t search_towards(struct search *search, struct knob knob, uint32_t good, uint32_t limit)
{
    for (uint32_t step = first_step(search, good); good != limit; step *= 4) {
        const uint32_t stride = min32(step, distance(good, limit));
        const uint32_t next = good < limit ? good + stride : good - stride;
        if (!knob.turn(search, next, knob.context))
            return bisect(search, knob, good, next);
        good = next;
    }
    knob.turn(search, good, knob.context);
    return good;
}

bool search_shrink(struct search *search, uint32_t kinds)
{
    uint32_t buffer = search->setting.buffer;
    for (uint32_t step = grain(search, buffer); !turn_buffer(search, buffer, &kinds); step *= 2) {
        if (buffer <= search->least_buffer || search->failed)
            return false;
        buffer -= min32(step, buffer - search->least_buffer);
    }
    return true;
}
