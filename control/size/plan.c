/*
 * A higher threshold helps only its own class's excess, and calls for a larger buffer. So raising
 * each in turn from nothing, just as far as its own target asks, ends at the smallest setting.
 *
 * Classes with excess and no max-excess-loss share one "free" threshold: the least that carries 99%
 * of what any could. It gives way when another target needs that.
 */
#include "control/size/plan.h"

#include <math.h>

#include "dataplane/base/util.h"

enum { SAMPLED_HEIGHT = 4096 };

struct plan {
    struct setting given;
    uint32_t bound, free; /* sets of classes with excess: with a target for it, and without */
    bool keeps_buffer;    /* no max-loss says how large it must be */
    struct target *missed;
};

/* Every threshold that sizing sets leaves a place above it. */
static uint32_t lowest_buffer(const struct search *search, const struct plan *plan)
{
    uint32_t buffer = search->least_buffer;
    FOR_EACH_BIT (c, plan->bound | plan->free)
        buffer = max32(buffer, search->setting.threshold[c] + 1);
    return buffer;
}

struct aim {
    uint32_t class, buffer, kinds, classes;
};

static bool turn_threshold(struct search *search, uint32_t threshold, const void *context)
{
    const struct aim *aim = context;
    search->setting.threshold[aim->class] = threshold;
    search->setting.buffer = max32(aim->buffer, threshold + 1);
    return search_meets(search, aim->kinds, aim->classes);
}

static bool miss(struct search *search, const struct plan *plan, uint32_t kinds, uint32_t classes)
{
    *plan->missed = search_worst(search, kinds, classes);
    return false;
}

/* Where committed traffic would fit, it is the excess targets that ask too much. */
static bool blame(struct search *search, const struct plan *plan, uint32_t kinds)
{
    const struct prediction *prediction = search_predict(search, LOSSES);
    double committed = 0;
    for (uint32_t c = 0; c < search->port.class_count; c++)
        committed += prediction->classes[c].load[COMMITTED];
    const bool excess = committed < 1 && !search_meets(search, EXCESS_TARGETS, ALL_CLASSES);
    return miss(search, plan, excess ? EXCESS_TARGETS : kinds, ALL_CLASSES);
}

static bool raise_once(struct search *search, const struct plan *plan)
{
    FOR_EACH_BIT (c, plan->bound) {
        const struct aim aim = {c, search->setting.buffer, EXCESS_TARGETS, 1u << c};
        if (!search_upwards(search, (struct knob){turn_threshold, &aim},
                            search->setting.threshold[c], search->most_buffer - 1))
            return miss(search, plan, EXCESS_TARGETS, 1u << c);
    }
    const uint32_t kinds = COMMITTED_TARGETS | (plan->bound ? 0 : EXCESS_TARGETS);
    return search_upwards(search, (struct knob){turn_buffer, &kinds}, search->setting.buffer,
                          search->most_buffer) ||
           blame(search, plan, kinds);
}

struct lift {
    const struct plan *plan;
    struct setting base;
};

/* Moves the buffer and every threshold that has a target by the same amount. */
static bool turn_all(struct search *search, uint32_t buffer, const void *context)
{
    const struct lift *lift = context;
    search->setting = lift->base;
    FOR_EACH_BIT (c, lift->plan->bound)
        search->setting.threshold[c] =
            max32(lift->base.threshold[c] + buffer, lift->base.buffer) - lift->base.buffer;
    search->setting.buffer = max32(buffer, lowest_buffer(search, lift->plan));
    return search_meets(search, LOSS_TARGETS, ALL_CLASSES);
}

/* Classes that compete outbid each other a place at a time; after a while, all jump together. */
static bool raise_to_targets(struct search *search, const struct plan *plan)
{
    uint32_t jump = 0;
    for (uint32_t round = 0; raise_once(search, plan); round++) {
        const struct lift lift = {plan, search->setting};
        if (search_meets(search, LOSS_TARGETS, ALL_CLASSES)) {
            if (jump)
                search_towards(search, (struct knob){turn_all, &lift}, lift.base.buffer, 1);
            return true;
        }
        if (round >= (search->sampled ? 2 : 100)) {
            jump = min32(4 * jump + 1, MAX_BUFFER);
            turn_all(search, min32(lift.base.buffer + jump, search->most_buffer), &lift);
        }
    }
    return false;
}

/* Takes back what a jump, noise or pushout made the climb overshoot. */
static void trim(struct search *search, const struct plan *plan, uint32_t kinds)
{
    for (uint32_t pass = 0; pass < 2; pass++) {
        if (!plan->keeps_buffer)
            search_towards(search, (struct knob){turn_buffer, &kinds}, search->setting.buffer,
                           lowest_buffer(search, plan));
        FOR_EACH_BIT (c, pass == 0 ? plan->bound : 0) {
            const struct aim aim = {c, search->setting.buffer, kinds, ALL_CLASSES};
            search_towards(search, (struct knob){turn_threshold, &aim},
                           search->setting.threshold[c], 0);
        }
    }
}

static bool meet_losses(struct search *search, const struct plan *plan, uint32_t free_threshold)
{
    FOR_EACH_BIT (c, plan->bound | plan->free)
        search->setting.threshold[c] = plan->free >> c & 1 ? free_threshold : 0;
    search->setting.buffer = lowest_buffer(search, plan);
    if (plan->keeps_buffer)
        search->setting.buffer =
            max32(search->setting.buffer, min32(plan->given.buffer, search->most_buffer));
    return raise_to_targets(search, plan);
}

static bool meet_waits(struct search *search, const struct plan *plan)
{
    return search_meets(search, WAIT_TARGETS, ALL_CLASSES) ||
           miss(search, plan, WAIT_TARGETS, ALL_CLASSES);
}

static bool turn_free_threshold(struct search *search, uint32_t threshold, const void *plan)
{
    return meet_losses(search, plan, threshold) && meet_waits(search, plan);
}

/* The highest free threshold, up to `wanted`, at which every target is met. */
static bool meet_all(struct search *search, const struct plan *plan, uint32_t wanted)
{
    if (turn_free_threshold(search, wanted, plan))
        return true;
    if (!plan->free || !turn_free_threshold(search, 0, plan))
        return false;
    search_towards(search, (struct knob){turn_free_threshold, plan}, 0, wanted);
    return true;
}

struct carrying {
    const struct plan *plan;
    double enough;
};

static double excess_carried(struct search *search, const struct plan *plan, uint32_t threshold)
{
    FOR_EACH_BIT (c, plan->bound | plan->free)
        search->setting.threshold[c] = threshold;
    const struct prediction *prediction = search_predict(search, LOSSES);
    double carried = 0;
    FOR_EACH_BIT (c, plan->bound | plan->free) {
        const struct figure *loss = &prediction->classes[c].loss[EXCESS];
        if (prediction->classes[c].load[EXCESS] > 0)
            carried += prediction->classes[c].load[EXCESS] * (1 - loss->value);
    }
    return carried;
}

static bool turn_to_carry(struct search *search, uint32_t threshold, const void *context)
{
    const struct carrying *carrying = context;
    return excess_carried(search, carrying->plan, threshold) >= carrying->enough;
}

static uint32_t wanted_free_threshold(struct search *search, const struct plan *plan)
{
    if (!plan->free)
        return 0;
    search->setting.buffer =
        search->sampled && !search_has_sample(search)
            ? max32(search->least_buffer, min32(search->most_buffer, 2 * SAMPLED_HEIGHT))
            : search->most_buffer;
    const uint32_t highest = search->setting.buffer - 1 - min32(search->setting.buffer / 2, 4096);
    const struct carrying carrying = {plan, 0.99 * excess_carried(search, plan, highest) - 1e-9};
    search_upwards(search, (struct knob){turn_to_carry, &carrying}, 0, highest);
    return search->setting.threshold[__builtin_ctz(plan->free)];
}

static bool meet_with_impatience(struct search *search, const struct plan *plan, uint32_t wanted)
{
    /* Senders that react would only fill the queue again. */
    if (plan->given.scheduler == SCHEDULER_FIFO || search->port.class_count == 1 ||
        search->reacting >> plan->missed->class & 1)
        return false;
    for (uint32_t tries = 0; tries < (wanted ? 2 : 1); tries++) {
        search->setting = plan->given;
        if (!meet_losses(search, plan, tries ? 0 : wanted))
            continue;
        if (!plan_impatience(search))
            miss(search, plan, WAIT_TARGETS, ALL_CLASSES);
        else if (meet_all(search, plan, wanted))
            return true;
    }
    return false;
}

/* With no max-loss to hold it up, the buffer itself can give way to a wait. */
static bool meet_by_smaller_buffer(struct search *search, struct plan *plan)
{
    const uint32_t kinds = ALL_TARGETS;
    search->setting = plan->given;
    plan->keeps_buffer = false;
    const bool met = turn_free_threshold(search, 0, plan);
    plan->keeps_buffer = true;
    if (met)
        search_towards(
            search, (struct knob){turn_buffer, &kinds}, search->setting.buffer,
            max32(search->setting.buffer, min32(plan->given.buffer, search->most_buffer)));
    return met;
}

/* On a trace, loss need not fall with every place, so a smaller buffer may do beyond a miss. */
static void shrink_by_replay(struct search *search)
{
    enum { MOST_MISSES = 64, PACKETS_TO_SPARE = 4000000 };
    const uint32_t kinds = ALL_TARGETS;
    const uint32_t misses = min32(MOST_MISSES, 1 + PACKETS_TO_SPARE / search->replayed.packets);
    uint32_t least = search_towards(search, (struct knob){turn_buffer, &kinds},
                                    search->setting.buffer, search->least_buffer);
    for (uint32_t buffer = least - 1; buffer >= search->least_buffer && least - buffer <= misses;
         buffer--)
        least = turn_buffer(search, buffer, &kinds) ? buffer : least;
    search->setting.buffer = least;
}

static struct plan make_plan(struct search *search, struct target *missed)
{
    struct plan plan = {.given = search->setting, .missed = missed};
    const struct prediction *prediction = search_predict(search, LOSSES);
    /* The switch papers know no thresholds. */
    const bool settable =
        !search->options.published || search->port.traffic.arrivals != ARRIVALS_SLOTTED;
    for (uint32_t c = 0; c < search->port.class_count && settable; c++) {
        if (prediction->classes[c].load[EXCESS] == 0)
            continue;
        if (search->port.classes[c].max_loss[EXCESS] > 0)
            plan.bound |= 1u << c;
        else
            plan.free |= 1u << c;
    }
    plan.keeps_buffer =
        worst_target(&search->port, prediction, LOSS_TARGETS, ALL_CLASSES).limit == 0;
    return plan;
}

/* Judges the quick search's result by the better prediction, and mends it if need be. */
static bool confirm(struct search *search, struct plan *plan, uint32_t wanted)
{
    search->options.quick = false;
    if (!raise_to_targets(search, plan))
        return false;
    const bool shrunk = plan->keeps_buffer && search->setting.buffer < plan->given.buffer;
    if (!meet_waits(search, plan) && !(shrunk && search_shrink(search, ALL_TARGETS)) &&
        !meet_all(search, plan, wanted) && !meet_with_impatience(search, plan, wanted) &&
        !(plan->keeps_buffer && meet_by_smaller_buffer(search, plan)))
        return false;
    /* A wait that was only simulated may have held the free threshold lower than it need be. */
    const uint32_t reached = plan->free ? search->setting.threshold[__builtin_ctz(plan->free)] : 0;
    const struct setting sound = search->setting;
    if (reached < wanted && !search->sampled &&
        search_towards(search, (struct knob){turn_free_threshold, plan}, reached, wanted) ==
            reached)
        search->setting = sound;
    if (!search->coarse)
        trim(search, plan, ALL_TARGETS);
    if (search->replayed.trace && !plan->keeps_buffer)
        shrink_by_replay(search);
    return true;
}

bool plan_setting(struct search *search, struct target *missed)
{
    search->options.quick = true;
    struct plan plan = make_plan(search, missed);
    const uint32_t wanted = wanted_free_threshold(search, &plan);
    bool met = meet_all(search, &plan, wanted);
    if (!met && target_is_wait(missed)) {
        const struct setting closest = search->setting;
        const struct target first = *missed;
        met = meet_with_impatience(search, &plan, wanted);
        const struct setting impatient = search->setting;
        const struct target second = *missed;
        met = met || (plan.keeps_buffer && meet_by_smaller_buffer(search, &plan));
        if (!met) {
            const bool helped =
                target_is_wait(&second) && target_ratio(&second) < target_ratio(&first);
            search->setting = helped ? impatient : closest;
            *missed = helped ? second : first;
        }
    }
    /* What a quick prediction left in doubt, a careful one may yet show. */
    return (met || !target_surely_missed(missed)) && confirm(search, &plan, wanted);
}

static bool turn_free_alone(struct search *search, uint32_t threshold, const void *context)
{
    const struct plan *plan = context;
    FOR_EACH_BIT (c, plan->free)
        search->setting.threshold[c] = threshold;
    return search_meets(search, ALL_TARGETS, ALL_CLASSES);
}

struct lean plan_lean(struct search *search)
{
    const struct setting sized = search->setting;
    struct target missed;
    struct lean lean = {0};
    const struct plan plan = make_plan(search, &missed);
    /* Noisy trials are dear, and this is only for comparison. */
    search->options.quick = search->sampled;
    if (plan.free && !plan.keeps_buffer && turn_free_threshold(search, 0, &plan)) {
        trim(search, &plan, ALL_TARGETS);
        search_towards(search, (struct knob){turn_free_alone, &plan}, 0,
                       search->setting.buffer - 1);
        const struct prediction *prediction = search_predict(search, LOSSES);
        FOR_EACH_BIT (c, search->setting.buffer < sized.buffer ? plan.free : 0)
            if (prediction->classes[c].loss[EXCESS].high >= lean.excess_loss)
                lean = (struct lean){search->setting, c, prediction->classes[c].loss[EXCESS].high};
    }
    search->setting = sized;
    return lean;
}

uint32_t plan_tail_drop(struct search *search)
{
    const struct setting sized = search->setting;
    const uint32_t kinds = LOSS_TARGETS;
    search->options.quick = true;
    search->setting.pushout = PUSHOUT_OFF;
    for (uint32_t c = 0; c < search->port.class_count; c++)
        search->setting.threshold[c] = NO_THRESHOLD;
    const bool found =
        worst_target(&search->port, search_predict(search, LOSSES), kinds, ALL_CLASSES).limit > 0 &&
        turn_buffer(search, MAX_BUFFER, &kinds) &&
        search_upwards(search, (struct knob){turn_buffer, &kinds}, 1, MAX_BUFFER);
    const uint32_t buffer = found ? search->setting.buffer : 0;
    search->setting = sized;
    return buffer;
}
