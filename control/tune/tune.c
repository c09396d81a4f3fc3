#include "control/tune/tune.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "dataplane/base/util.h"

const char *const tune_action_names[] = {"keep", "wait", "change"};

/* Settings differ from round to round by chance. Within these ratios they count as the same. */
#define SAME_WHEN_MISSING 1.1
#define SAME_WHEN_MEETING 1.3

enum { GROSS_MISS = 10, REGRET_HOLDS = 4, MOST_BACK_OFFS = 5 };

/* One decision in the making. */
struct round {
    struct tuner *tuner;
    const struct port_config *port;
    const struct tune_options *options;
    struct proposal *proposal;
};

struct phrase {
    char text[2 * MAX_NAME + 128];
};

static struct phrase describe(const struct round *round, const struct target *target)
{
    const struct target_text text = target_text(round->port, target);
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s gets %s against %s", text.owner,
             text.reached.text, text.limit);
    return phrase;
}

static __attribute__((format(printf, 3, 4))) void
decide(const struct round *round, enum tune_action action, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    round->proposal->action = action;
    vsnprintf(round->proposal->reason, sizeof round->proposal->reason, format, arguments);
    va_end(arguments);
}

static void propose_instead(const struct round *round, const struct setting *setting)
{
    struct sizing *sizing = &round->proposal->sizing;
    sizing->port = *round->port;
    setting_apply(setting, &sizing->port);
    sizing_list_changes(sizing, round->port);
}

/* Thresholds keep their share of the buffer. */
static void propose_at_most(const struct round *round, uint32_t most)
{
    struct setting setting = setting_of(&round->proposal->sizing.port);
    if (setting.buffer <= most)
        return;
    for (uint32_t i = 0; i < round->port->class_count; i++)
        if (setting.threshold[i] != NO_THRESHOLD)
            setting.threshold[i] =
                (uint32_t)((uint64_t)setting.threshold[i] * most / setting.buffer);
    setting.buffer = most;
    propose_instead(round, &setting);
}

static bool proposal_differs(const struct round *round, double ratio)
{
    const struct setting running = setting_of(round->port);
    const struct setting sized = setting_of(&round->proposal->sizing.port);
    return settings_differ(&running, &sized, ratio);
}

/* Counts this round toward a change that can wait. Once `hold` agree, proposes their safest. */
static bool has_waited(const struct round *round, uint32_t hold, bool growing)
{
    struct tuner *tuner = round->tuner;
    const struct setting sized = setting_of(&round->proposal->sizing.port);
    tuner->agreed = tuner->growing == growing ? tuner->agreed + 1 : 1;
    tuner->growing = growing;
    if (tuner->agreed == 1 || sized.buffer >= tuner->safest.buffer)
        tuner->safest = sized;
    if (tuner->agreed < hold)
        return false;
    propose_instead(round, &tuner->safest);
    return true;
}

/* Room that had to be taken back so soon was given up too early: next time, wait longer. */
static void regret_easing(const struct round *round)
{
    struct tuner *tuner = round->tuner;
    if (tuner->since_easing &&
        tuner->since_easing <= REGRET_HOLDS * (round->options->hold << tuner->back_offs))
        tuner->back_offs = min32(tuner->back_offs + 1, MOST_BACK_OFFS);
    tuner->since_easing = 0;
}

/* Whatever the fit leaves out of the present wait is taken to stay. */
static bool would_pass_wait(const struct proposal *proposal)
{
    if (!(proposal->expected.wait.limit > 0))
        return false;
    const double now = target_ratio(&proposal->running.wait);
    const double then = target_ratio(&proposal->expected.wait);
    return then > now && then + fmax(surest_ratio(&proposal->measured.wait) - now, 0) > 1;
}

static void answer_miss(const struct round *round, const struct target *target)
{
    const struct proposal *proposal = round->proposal;
    const uint32_t hold = round->options->hold;
    const bool is_wait = target_is_wait(target);
    /* A bound above the limit, or an interval that straddles it, is only a suspicion. */
    const bool certain = !hold || surest_ratio(target) > 1 || isnan(target->reached.value) ||
                         (!target->reached.is_bound && target_ratio(target) > GROSS_MISS);
    /* The model of senders wavers from round to round, so a near miss must also be measured. */
    const bool wavers =
        hold && proposal->traffic.flows > 0 &&
        target_ratio(target) < (is_wait ? SAME_WHEN_MISSING : SAME_WHEN_MEETING) &&
        surest_ratio(is_wait ? &proposal->measured.wait : &proposal->measured.other) <= 1;
    const bool raises_in_vain =
        !proposal->met && proposal->sizing.port.buffer > round->port->buffer;
    const bool harms = would_pass_wait(proposal);
    const bool worthwhile =
        proposal->sizing.change_count && !wavers && !raises_in_vain && !harms &&
        (!hold || (certain && proposal->met) ||
         proposal_differs(round, proposal->met || is_wait ? SAME_WHEN_MISSING : SAME_WHEN_MEETING));
    const enum tune_action action = !worthwhile                                ? TUNE_KEEP
                                    : certain || has_waited(round, hold, true) ? TUNE_CHANGE
                                                                               : TUNE_WAIT;
    decide(round, action, "%s%s", describe(round, target).text,
           !proposal->met          ? ", and no setting within the limits meets every target"
           : harms                 ? ", but the cure would pass a wait target"
           : action != TUNE_CHANGE ? ", which may be chance"
           : certain               ? ""
                                   : ", and has for several rounds");
    if (action == TUNE_CHANGE)
        regret_easing(round);
}

static void answer_slack(const struct round *round)
{
    const struct proposal *proposal = round->proposal;
    const struct sizing *sizing = &proposal->sizing;
    const uint32_t hold = round->options->hold << round->tuner->back_offs;
    const bool safe = round->options->limits.safe,
               grows = sizing->port.buffer > round->port->buffer;
    const bool differs =
        (safe || !grows) && far_apart(sizing->port.buffer, round->port->buffer, SAME_WHEN_MEETING);
    const bool loses = surest_ratio(&proposal->measured.other) > 1;
    const bool waits = surest_ratio(&proposal->measured.wait) > 1;
    const bool worthwhile =
        sizing->change_count && proposal->met && (!hold || differs) && !would_pass_wait(proposal);
    if (loses || (waits && !worthwhile))
        decide(round, TUNE_KEEP,
               "as measured, %s, which the fit does not explain; see weirctl compare",
               describe(round, loses ? &proposal->measured.other : &proposal->measured.wait).text);
    else if (!worthwhile)
        decide(round, TUNE_KEEP, "every target is met");
    else if (!has_waited(round, hold, grows))
        decide(round, TUNE_WAIT, "a buffer of %u would do, in round %u of %u", sizing->port.buffer,
               round->tuner->agreed, hold);
    else if (safe)
        decide(round, TUNE_CHANGE, "this setting meets every target with a margin");
    else if (hold > 1)
        decide(round, TUNE_CHANGE, "none of the last %u rounds needed a larger buffer", hold);
    else
        decide(round, TUNE_CHANGE, "this is the smallest setting that meets every target");
    if (proposal->action == TUNE_CHANGE && !grows)
        round->tuner->since_easing = 1;
}

/* Ends the trial of the last change. Returns whether that is to be taken back. */
static bool takes_back(const struct round *round)
{
    struct proposal *proposal = round->proposal;
    struct change_trial *trial = &round->tuner->trial;
    if (trial->state == TRIAL_FAILED && !traffic_is_alike(trial->traffic, proposal->traffic))
        trial->state = TRIAL_NONE;
    if (trial->state != TRIAL_RUNNING)
        return false;
    const struct target *harm = trial_harm(trial, &proposal->measured, proposal->traffic);
    if (!harm) {
        trial->state = TRIAL_NONE;
        return false;
    }
    const struct target *expected =
        harm == &proposal->measured.wait ? &trial->expected.wait : &trial->expected.other;
    propose_instead(round, &trial->before);
    proposal->takes_back = true;
    decide(round, TUNE_CHANGE, "the last change is taken back: %s, where at worst %s was predicted",
           describe(round, harm).text,
           format_figure(target_format(expected->kind), &expected->reached).text);
    regret_easing(round);
    return true;
}

static void choose_change(const struct round *round)
{
    struct proposal *proposal = round->proposal;
    const struct size_limits *limits = &round->options->limits;
    const uint32_t buffer = round->port->buffer;
    if (proposal->sizing.change_count &&
        (buffer < limits->least_buffer || (limits->most_buffer && buffer > limits->most_buffer))) {
        if (!proposal->met)
            propose_at_most(round, max32(buffer, limits->least_buffer));
        decide(round, TUNE_CHANGE, "a buffer of %u is outside the limits", buffer);
    } else if (!target_met(&proposal->running.wait)) {
        answer_miss(round, &proposal->running.wait);
    } else if (!target_met(&proposal->running.other)) {
        answer_miss(round, &proposal->running.other);
    } else {
        answer_slack(round);
    }
    /* Senders fill what they are given, so a model's error would show as a long queue. */
    if (proposal->action == TUNE_CHANGE && proposal->may_react)
        propose_at_most(round, 2 * buffer);
    const struct setting chosen = setting_of(&proposal->sizing.port);
    if (proposal->action == TUNE_CHANGE && trial_forbids(&round->tuner->trial, &chosen))
        decide(round, TUNE_KEEP, "a buffer of %u was tried on such traffic, and did harm",
               round->tuner->trial.after.buffer);
}

static void keep_change(const struct round *round)
{
    const struct standing *measured = &round->proposal->measured;
    const bool waits =
        likely_ratio(&measured->wait) > likely_ratio(&measured->other) || !measured->other.limit;
    decide(round, TUNE_KEEP, "as measured, %s",
           describe(round, waits ? &measured->wait : &measured->other).text);
}

void tune_decide(struct tuner *tuner, const struct port_config *port,
                 const struct tune_options *options, struct proposal *proposal)
{
    const struct round round = {tuner, port, options, proposal};
    tuner->since_easing += tuner->since_easing > 0;
    if (tuner->since_easing > 2 * REGRET_HOLDS * (options->hold << tuner->back_offs))
        tuner->since_easing = tuner->back_offs = 0;
    if (!proposal->sized)
        decide(&round, TUNE_KEEP, "too few packets to tell");
    else if (!takes_back(&round))
        (options->only_check ? keep_change : choose_change)(&round);
    tuner->agreed = proposal->action == TUNE_WAIT ? tuner->agreed : 0;
}

void tune_applied(struct tuner *tuner, const struct port_config *port,
                  const struct proposal *proposal)
{
    const struct setting before = setting_of(port), after = setting_of(&proposal->sizing.port);
    if (proposal->takes_back)
        tuner->trial.state = TRIAL_FAILED;
    else
        tuner->trial = (struct change_trial){
            TRIAL_RUNNING,     before, after, proposal->traffic, proposal->measured,
            proposal->expected};
}
