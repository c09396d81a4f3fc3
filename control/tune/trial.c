#include "control/tune/trial.h"

#include <math.h>

#include "dataplane/base/util.h"

/* Within these ratios, figures of two rounds count as the same. */
#define SAME_FIGURE 1.1
#define SAME_LOAD 1.3
#define SAME_FLOWS 2
#define SAME_SETTING 1.3
/* The model of senders may be this far off. */
#define MODEL_ERROR 2

enum { SAME_PLACES = 2 };

double surest_ratio(const struct target *target)
{
    struct target best = *target;
    best.reached.value = target->kind == TARGET_USE ? best.reached.high : best.reached.low;
    return target->limit > 0 && !isnan(best.reached.value) ? target_ratio(&best) : 0;
}

bool far_apart(uint32_t one, uint32_t other, double ratio)
{
    return max32(one, other) > fmax(ratio * min32(one, other), min32(one, other) + SAME_PLACES);
}

bool settings_differ(const struct setting *one, const struct setting *other, double ratio)
{
    bool differ =
        far_apart(one->buffer, other->buffer, ratio) || one->scheduler != other->scheduler;
    for (uint32_t i = 0; i < MAX_CLASSES; i++)
        differ |= far_apart(min32(one->threshold[i], one->buffer),
                            min32(other->threshold[i], other->buffer), ratio) ||
                  !one->impatience[i] != !other->impatience[i] ||
                  far_apart(one->impatience[i], other->impatience[i], ratio);
    return differ;
}

bool traffic_is_alike(struct traffic_level one, struct traffic_level other)
{
    return fmax(one.load, other.load) <= SAME_LOAD * fmin(one.load, other.load) &&
           fmax(one.flows, other.flows) <= SAME_FLOWS * fmin(one.flows, other.flows);
}

double likely_ratio(const struct target *target)
{
    return target->limit > 0 && !target->reached.is_bound ? target_ratio(target) : 0;
}

static bool got_worse(const struct target *before, const struct target *after)
{
    return surest_ratio(after) > fmax(1, SAME_FIGURE * likely_ratio(before));
}

const struct target *trial_harm(const struct change_trial *trial, const struct standing *measured,
                                struct traffic_level traffic)
{
    /* A smaller buffer is not to blame for a longer wait, nor a larger one for more loss. */
    const bool grew = trial->after.buffer > trial->before.buffer;
    const bool shrank = trial->after.buffer < trial->before.buffer;
    if (!shrank && got_worse(&trial->measured.wait, &measured->wait))
        return &measured->wait;
    /* Loss is a fair price for a wait that was too long. */
    if (!grew && likely_ratio(&trial->measured.wait) <= 1 &&
        got_worse(&trial->measured.other, &measured->other))
        return &measured->other;
    /* A longer queue that bought nothing is worse too. */
    const bool no_better =
        SAME_FIGURE * likely_ratio(&measured->other) > likely_ratio(&trial->measured.other) &&
        surest_ratio(&measured->other) >
            fmax(1, MODEL_ERROR * likely_ratio(&trial->expected.other));
    return grew && no_better && traffic_is_alike(trial->traffic, traffic) ? &measured->other : NULL;
}

bool trial_forbids(const struct change_trial *trial, const struct setting *setting)
{
    const uint32_t from = trial->before.buffer, to = trial->after.buffer;
    const bool further = (to > from && setting->buffer > to) || (to < from && setting->buffer < to);
    return trial->state == TRIAL_FAILED &&
           (further || !settings_differ(&trial->after, setting, SAME_SETTING));
}
