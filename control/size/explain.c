#include "control/size/explain.h"

#include <math.h>

#include "control/size/drain.h"

static const char *advice(const struct search *search, const struct prediction *figures,
                          const struct target *target)
{
    const struct port_config *port = &search->port;
    const struct class_config *class = &port->classes[target->class];
    const bool wait = target_is_wait(target);
    if (target->kind == TARGET_USE)
        return "there may be too little traffic to fill the link; ease min-use";
    if (wait && port->scheduler == SCHEDULER_FIFO && port->class_count > 1)
        return "try scheduler = strict, lower the loads or ease the targets";
    if (!wait && search->most_buffer == port->max_buffer && port->buffer == port->max_buffer)
        return "raise max-buffer, lower the loads or ease the targets";
    const double *load = figures->classes[target->class].load;
    const bool capped = class->max_rate.unit != RATE_NONE;
    if (!wait && class->limit.unit != LIMIT_NONE &&
        load[COMMITTED] + load[EXCESS] < fmin(class_cap_share(port, target->class), 1))
        return "raise the class's limit, lower the loads or ease the targets";
    if (capped)
        return "raise the class's max-rate, lower the loads or ease the targets";
    if (port->subscribers && figures->use.value < 0.95)
        return "the subscribers' own rates may hold it back; raise those, lower the loads or ease "
               "the targets";
    if (!wait && class->queue != QUEUE_FIFO)
        return "CoDel drops what waits long, whatever the buffer; raise its target, have the "
               "senders use ECN, or ease the targets";
    return "lower the loads, raise the rate or ease the targets";
}

static void explain_conflict(const struct port_config *port, const struct conflict *conflict,
                             struct error *error)
{
    const struct target_text loss = target_text(port, &conflict->for_wait.loss),
                             wait = target_text(port, &conflict->for_loss.wait);
    error_format(error,
                 "port %s: %s of %s and %s of %s cannot both be had: the wait allows a buffer of "
                 "%u, which gives %s; ease one of them%s",
                 port->name, loss.limit, loss.owner, wait.limit, wait.owner,
                 conflict->for_wait.buffer, loss.reached.text,
                 conflict->with_fq_codel.buffer ? ", or try queue = fq-codel with ECN" : "");
}

void explain_miss(const struct search *search, const struct sizing *sizing, struct error *error)
{
    const struct port_config *port = &sizing->port;
    const struct target *target = &sizing->binding;
    const struct target_text text = target_text(port, target);
    const bool served = !isnan(sizing->prediction.classes[target->class].wait_s.value);
    const bool published = search->options.published;
    if (sizing->conflict.for_wait.buffer == port->buffer)
        explain_conflict(port, &sizing->conflict, error);
    else if (isnan(target->reached.value))
        error_format(error, "port %s: %s cannot be shown to meet %s, as %s; %s", port->name,
                     text.owner, text.limit,
                     published ? "the paper gives no such figure"
                     : served  ? "its queue settles too slowly to tell"
                               : "it is hardly ever served",
                     published ? "leave out --method published"
                               : advice(search, &sizing->prediction, target));
    else
        error_format(error,
                     "port %s: %s cannot %s %s: the best beside the other targets is %s (%s), "
                     "with a buffer of %u; %s",
                     port->name, text.owner,
                     target_surely_missed(target) ? "meet" : "be shown to meet", text.limit,
                     text.reached.text, method_names[target->reached.method], port->buffer,
                     advice(search, &sizing->prediction, target));
}
