#include "control/tune/tune.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "control/traffic/fit/fit.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

const char *const tune_action_names[] = {"keep", "wait", "change"};

/* Settings differ from round to round by chance. Within these ratios they count as the same. */
#define SAME_WHEN_MISSING 1.1
#define SAME_WHEN_MEETING 1.3

enum { SAME_PLACES = 2, GROSS_MISS = 10, REGRET_HOLDS = 4, MOST_BACK_OFFS = 5 };

static bool far_apart(uint32_t one, uint32_t other, double ratio)
{
    return max32(one, other) > fmax(ratio * min32(one, other), min32(one, other) + SAME_PLACES);
}

static bool settings_differ(const struct port_config *one, const struct port_config *other,
                            double ratio)
{
    bool differ =
        far_apart(one->buffer, other->buffer, ratio) || one->scheduler != other->scheduler;
    for (uint32_t i = 0; i < one->class_count; i++) {
        const struct class_config *a = &one->classes[i], *b = &other->classes[i];
        differ |= far_apart(min32(a->threshold, one->buffer), min32(b->threshold, other->buffer),
                            ratio) ||
                  !a->impatience != !b->impatience ||
                  far_apart(a->impatience, b->impatience, ratio);
    }
    return differ;
}

static __attribute__((format(printf, 3, 4))) void
decide(struct proposal *proposal, enum tune_action action, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    proposal->action = action;
    vsnprintf(proposal->reason, sizeof proposal->reason, format, arguments);
    va_end(arguments);
}

/* Counts this round toward a change that can wait. Once `hold` agree, proposes their safest. */
static bool has_waited(struct tuner *tuner, const struct port_config *port, uint32_t hold,
                       struct proposal *proposal)
{
    struct sizing *sizing = &proposal->sizing;
    tuner->agreed = tuner->growing == proposal->misses ? tuner->agreed + 1 : 1;
    tuner->growing = proposal->misses;
    if (tuner->agreed == 1 || sizing->port.buffer >= tuner->safest.buffer)
        tuner->safest = sizing->port;
    if (tuner->agreed < hold)
        return false;
    sizing->port = tuner->safest;
    sizing_list_changes(sizing, port);
    return true;
}

static void answer_miss(struct tuner *tuner, const struct port_config *port,
                        const struct tune_options *options, struct proposal *proposal)
{
    const struct target *target = &proposal->missed;
    const enum format format = target->kind == TARGET_WAIT ? FORMAT_SECONDS : FORMAT_PROBABILITY;
    /* A bound above the limit, or an interval that straddles it, is only a suspicion. */
    const bool certain =
        !options->hold || !(target->reached.low <= target->limit) ||
        (!target->reached.is_bound && target->reached.value > GROSS_MISS * target->limit);
    const bool worthwhile =
        proposal->sizing.change_count &&
        (!options->hold || (certain && proposal->met) ||
         settings_differ(port, &proposal->sizing.port,
                         proposal->met ? SAME_WHEN_MISSING : SAME_WHEN_MEETING));
    const enum tune_action action = !worthwhile ? TUNE_KEEP
                                    : certain || has_waited(tuner, port, options->hold, proposal)
                                        ? TUNE_CHANGE
                                        : TUNE_WAIT;
    decide(proposal, action, "class %s gets %s against %s = %s%s",
           port->classes[target->class].name, format_figure(format, &target->reached).text,
           target_names[target->kind], format_number(format, target->limit).text,
           !proposal->met          ? ", and no setting within the limits meets every target"
           : action != TUNE_CHANGE ? ", which may be chance"
           : certain               ? ""
                                   : ", and has for several rounds");
    if (action != TUNE_CHANGE)
        return;
    /* Room that had to be taken back so soon was given up too early: next time, wait longer. */
    if (tuner->since_easing &&
        tuner->since_easing <= REGRET_HOLDS * (options->hold << tuner->back_offs))
        tuner->back_offs = min32(tuner->back_offs + 1, MOST_BACK_OFFS);
    tuner->since_easing = 0;
}

static void answer_slack(struct tuner *tuner, const struct port_config *port,
                         const struct tune_options *options, struct proposal *proposal)
{
    const struct sizing *sizing = &proposal->sizing;
    const uint32_t hold = options->hold << tuner->back_offs;
    const bool smaller = sizing->port.buffer < port->buffer &&
                         far_apart(sizing->port.buffer, port->buffer, SAME_WHEN_MEETING);
    if (!sizing->change_count || !proposal->met || (hold && !smaller))
        decide(proposal, TUNE_KEEP, "every target is met");
    else if (!has_waited(tuner, port, hold, proposal))
        decide(proposal, TUNE_WAIT, "a buffer of %u would do, in round %u of %u",
               sizing->port.buffer, tuner->agreed, hold);
    else if (hold > 1)
        decide(proposal, TUNE_CHANGE, "none of the last %u rounds needed a larger buffer", hold);
    else
        decide(proposal, TUNE_CHANGE, "this is the smallest setting that meets every target");
    if (proposal->action == TUNE_CHANGE)
        tuner->since_easing = 1;
}

void tune_decide(struct tuner *tuner, const struct port_config *port,
                 const struct tune_options *options, struct proposal *proposal)
{
    const struct size_limits *limits = &options->limits;
    tuner->since_easing += tuner->since_easing > 0;
    if (tuner->since_easing > 2 * REGRET_HOLDS * (options->hold << tuner->back_offs))
        tuner->since_easing = tuner->back_offs = 0;
    if (!proposal->sized) {
        decide(proposal, TUNE_KEEP, "too few packets to tell");
    } else if (proposal->sizing.change_count &&
               (port->buffer < limits->least_buffer ||
                (limits->most_buffer && port->buffer > limits->most_buffer))) {
        decide(proposal, TUNE_CHANGE, "a buffer of %u is outside the limits", port->buffer);
    } else {
        (proposal->misses ? answer_miss : answer_slack)(tuner, port, options, proposal);
    }
    tuner->agreed = proposal->action == TUNE_WAIT ? tuner->agreed : 0;
}

/* The target furthest past its limit, or nearest to it. Its limit is 0 if none has traffic. */
static struct target furthest_target(const struct port_config *port,
                                     const struct prediction *prediction)
{
    struct target worst = {0};
    double worst_ratio = -1;
    for (uint32_t i = 0; i < port->class_count * 3; i++) {
        const uint32_t class = i / 3, kind = i % 3;
        const __auto_type figures = &prediction->classes[class];
        const bool wait = kind == TARGET_WAIT;
        const struct target target = {class, kind,
                                      wait ? port->classes[class].max_wait_s
                                           : port->classes[class].max_loss[kind],
                                      wait ? figures->wait_s : figures->loss[kind]};
        const double load =
            wait ? figures->load[COMMITTED] + figures->load[EXCESS] : figures->load[kind];
        const double ratio =
            isnan(target.reached.value) ? INFINITY : target.reached.value / target.limit;
        if (target.limit > 0 && load > 0 && ratio > worst_ratio) {
            worst = target;
            worst_ratio = ratio;
        }
    }
    return worst;
}

static bool propose(const struct port_config *port, const struct fit *fit,
                    const struct tune_options *options, struct proposal *proposal,
                    struct error *error)
{
    struct prediction running;
    if (!fit_predict(fit, port, options->scale, &running, error))
        return false;
    proposal->missed = furthest_target(port, &running);
    proposal->misses = !(proposal->missed.reached.value <= proposal->missed.limit);
    if (proposal->missed.limit == 0)
        return true;
    struct size_limits limits = options->limits;
    limits.most_buffer =
        min32(limits.most_buffer ? limits.most_buffer : MAX_BUFFER, port_max_buffer(port));
    const struct predict_options traffic = {.fit = fit, .scale = options->scale};
    const enum status status = size_port(port, &traffic, &limits, &proposal->sizing, error);
    proposal->met = status == STATUS_DONE;
    proposal->sized = status == STATUS_DONE || status == STATUS_NO;
    return proposal->sized;
}

bool tune_round(struct tuner *tuner, const struct port_config *port, const struct fit *fit,
                const struct tune_options *options, struct proposal *proposal, struct error *error)
{
    *proposal = (struct proposal){0};
    if (fit && fit_packets(fit) >= FEWEST_TUNING_PACKETS &&
        !propose(port, fit, options, proposal, error))
        return false;
    tune_decide(tuner, port, options, proposal);
    return true;
}
