/* What one round finds, for tune.c to decide on. */
#include <string.h>

#include "control/traffic/fit/reacting.h"
#include "control/tune/tune.h"
#include "dataplane/config/derived.h"

/* Senders slow down for a small buffer, so a loss target alone would let it cost throughput. */
#define KEPT_USE 0.98 /* of the present */

static struct standing standing_of(const struct port_config *port, const struct prediction *figures)
{
    return (struct standing){worst_target(port, figures, WAIT_TARGETS, ALL_CLASSES),
                             worst_target(port, figures, LOSS_TARGETS, ALL_CLASSES)};
}

static void take_measured(const struct observation *seen, const struct prediction *running,
                          struct proposal *proposal)
{
    struct prediction measured;
    port_batches_figures(&seen->batches, seen->port, seen->seconds, &measured);
    for (uint32_t i = 0; i < seen->port->class_count; i++) {
        const __auto_type class = &measured.classes[i];
        class->reacts = running->classes[i].reacts;
        proposal->traffic.load += class->load[COMMITTED] + class->load[EXCESS];
        proposal->traffic.flows += class->reacts ? seen->fit->senders[i].seen.bulk_flows : 0;
    }
    proposal->measured = standing_of(seen->port, &measured);
}

static bool size(const struct observation *seen, const struct predict_options *traffic,
                 const struct prediction *running, struct size_limits limits,
                 struct proposal *proposal, struct error *error)
{
    const struct port_config *port = seen->port;
    limits.most_buffer =
        min32(limits.most_buffer ?: MAX_BUFFER, seen->max_buffer ?: port_max_buffer(port));
    limits.keep_waits = limits.brief = true;
    struct port_config wanted = *port;
    if (prediction_reacts(running) && !port->min_use && target_met(&proposal->running.wait) &&
        target_met(&proposal->running.other))
        wanted.min_use = KEPT_USE * running->use.value;
    const enum status status = size_port(&wanted, traffic, &limits, &proposal->sizing, error);
    proposal->sizing.port.min_use = port->min_use;
    proposal->met = status == STATUS_DONE;
    return status == STATUS_DONE || status == STATUS_NO;
}

bool tune_round(struct tuner *tuner, const struct observation *seen,
                const struct tune_options *options, struct proposal *proposal, struct error *error)
{
    const struct port_config *port = seen->port;
    const struct predict_options traffic = {.fit = seen->fit, .scale = options->scale};
    struct sizing *sizing = &proposal->sizing;
    *proposal = (struct proposal){.sizing.port = *port};
    if (port->subscribers)
        return fail(error,
                    "port %s: a fit does not know whose packets it holds, so tune cannot allow for "
                    "subscribers; use weirctl record, and then weirctl size CONFIG TRACE",
                    port->name);
    if (seen->fit && fit_packets(seen->fit) >= FEWEST_TUNING_PACKETS) {
        if (!predict_port(port, &traffic, &sizing->prediction, error))
            return false;
        const struct prediction running = sizing->prediction;
        proposal->running = standing_of(port, &running);
        proposal->sized = proposal->running.wait.limit > 0 || proposal->running.other.limit > 0;
        proposal->may_react = fit_may_react(seen->fit) || prediction_reacts(&running);
        take_measured(seen, &running, proposal);
        if (proposal->sized && !options->only_check &&
            !size(seen, &traffic, &running, options->limits, proposal, error))
            return false;
        proposal->expected = standing_of(port, &sizing->prediction);
    }
    const struct setting sized = setting_of(&sizing->port);
    tune_decide(tuner, port, options, proposal);
    const struct setting chosen = setting_of(&sizing->port);
    if (memcmp(&sized, &chosen, sizeof sized) == 0)
        return true;
    const bool predicted = predict_port(&sizing->port, &traffic, &sizing->prediction, error);
    proposal->expected = standing_of(port, &sizing->prediction);
    return predicted;
}
