/* Where the losses ask for a longer queue than the waits allow: what each would cost. */
#include <math.h>

#include "control/size/plan.h"
#include "dataplane/base/util.h"

static struct outcome outcome_of(const struct port_config *port, const struct prediction *figures)
{
    return (struct outcome){port->buffer, worst_target(port, figures, LOSS_TARGETS, ALL_CLASSES),
                            worst_target(port, figures, WAIT_TARGETS, ALL_CLASSES),
                            figures->use.value};
}

static struct outcome outcome_here(struct search *search)
{
    return (struct outcome){search->setting.buffer, search_worst(search, LOSS_TARGETS, ALL_CLASSES),
                            search_worst(search, WAIT_TARGETS, ALL_CLASSES),
                            search_predict(search, WAITS)->use.value};
}

/* Senders that react can lose more again in a very long queue. */
static void move_to_least_loss(struct search *search)
{
    double least = INFINITY;
    for (uint32_t i = 0; i < min32(search->trials, REMEMBERED); i++) {
        const struct trial *trial = &search->remembered[i];
        const struct target loss =
            worst_target(&search->port, &trial->prediction, LOSS_TARGETS, ALL_CLASSES);
        if (target_ratio(&loss) < least) {
            least = target_ratio(&loss);
            search->setting = trial->setting;
        }
    }
}

static struct outcome with_fq_codel(struct search *search, const struct setting *setting)
{
    struct port_config *port AUTO_FREE = must_allocate(1, sizeof *port);
    *port = search->port;
    setting_apply(setting, port);
    bool differs = false;
    FOR_EACH_BIT (c, search->reacting) {
        struct class_config *class = &port->classes[c];
        differs |= class->queue != QUEUE_FQ_CODEL || !class->ecn || !class->tcp.ecn;
        class->queue = QUEUE_FQ_CODEL;
        class->ecn = class->tcp.ecn = class->tcp.ecn_given = true;
    }
    struct prediction prediction;
    struct error error;
    return differs && predict_port(port, &search->options, &prediction, &error)
               ? outcome_of(port, &prediction)
               : (struct outcome){0};
}

bool plan_conflict(struct search *search, struct conflict *conflict)
{
    const uint32_t waits = WAIT_TARGETS, losses = LOSS_TARGETS;
    if (!search->coarse && search_meets(search, losses, ALL_CLASSES)) {
        search->options.quick = false;
        search_upwards(search, (struct knob){turn_buffer, &losses}, search->setting.buffer,
                       search->most_buffer);
    }
    if (search->reacting && !search_meets(search, losses, ALL_CLASSES))
        move_to_least_loss(search);
    const struct setting closest = search->setting;
    const struct outcome for_loss = outcome_here(search);
    search->options.quick = true;
    if (target_met(&for_loss.wait) || for_loss.loss.limit == 0 ||
        !turn_buffer(search, search->least_buffer, &waits)) {
        search->setting = closest;
        return false;
    }
    search_towards(search, (struct knob){turn_buffer, &waits}, search->least_buffer,
                   closest.buffer);
    search->options.quick = false;
    search_shrink(search, waits);
    *conflict = (struct conflict){for_loss, outcome_here(search), with_fq_codel(search, &closest)};
    return true;
}
