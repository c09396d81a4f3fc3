#include "control/size/targets.h"

#include <math.h>
#include <stdio.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

const char *const target_names[TARGET_KINDS] = {"max-loss", "max-excess-loss", "max-wait",
                                                "max-p99-wait", "min-use"};

static double limit_of(const struct port_config *port, uint32_t c, enum target_kind kind,
                       bool reacts)
{
    const struct class_config *class = &port->classes[c];
    switch (kind) {
    case TARGET_WAIT:
        return class_wait_target_s(class, reacts);
    case TARGET_P99_WAIT:
        return class->max_p99_wait_s;
    case TARGET_USE:
        return c == 0 ? port->min_use : 0;
    default:
        return class->max_loss[kind];
    }
}

uint32_t port_target_kinds(const struct port_config *port, uint32_t classes)
{
    uint32_t kinds = 0;
    FOR_EACH_BIT (c, classes & ((1U << port->class_count) - 1))
        FOR_EACH_BIT (kind, ALL_TARGETS)
            kinds |= (uint32_t)(limit_of(port, c, kind, class_reacts(&port->classes[c])) > 0)
                     << kind;
    return kinds;
}

uint32_t port_targets(const struct port_config *port, const struct prediction *figures,
                      struct target targets[MAX_TARGETS])
{
    uint32_t count = 0;
    for (uint32_t c = 0; c < port->class_count; c++) {
        const __auto_type class = &figures->classes[c];
        /* Senders that are starved offer nothing, but still wait. */
        const double load = class->load[COMMITTED] + class->load[EXCESS] + class->reacts;
        const double loads[] = {class->load[COMMITTED], class->load[EXCESS], load, load, 1};
        const struct figure reached[] = {class->loss[COMMITTED], class->loss[EXCESS], class->wait_s,
                                         class->wait_p99_s, figures->use};
        FOR_EACH_BIT (kind, ALL_TARGETS) {
            const double limit = limit_of(port, c, kind, class->reacts);
            if (limit > 0 && loads[kind] > 0)
                targets[count++] = (struct target){c, kind, limit, reached[kind]};
        }
    }
    return count;
}

static double ratio_at(const struct target *target, double reached)
{
    if (target->limit == 0)
        return -1;
    const double ratio =
        target->kind == TARGET_USE ? target->limit / reached : reached / target->limit;
    return isnan(ratio) ? INFINITY : ratio;
}

double target_ratio(const struct target *target)
{
    return ratio_at(target, target->reached.value);
}

/* The interval of a sample shows how much its traffic varied, which is the safe setting's care. */
static bool is_of_sample(const struct figure *figure)
{
    return figure->method == METHOD_FITTED || figure->method == METHOD_REPLAYED;
}

static double strain(const struct target *target)
{
    const struct figure *reached = &target->reached;
    return ratio_at(target, is_of_sample(reached)        ? reached->value
                            : target->kind == TARGET_USE ? reached->low
                                                         : reached->high);
}

bool target_met(const struct target *target)
{
    return strain(target) <= 1;
}

bool target_surely_missed(const struct target *target)
{
    const struct figure *reached = &target->reached;
    if (is_of_sample(reached) && !reached->is_bound)
        return !target_met(target);
    return ratio_at(target, target->kind == TARGET_USE ? reached->high : reached->low) > 1;
}

struct target worst_target(const struct port_config *port, const struct prediction *figures,
                           uint32_t kinds, uint32_t classes)
{
    struct target targets[MAX_TARGETS], worst = {0};
    const uint32_t count = port_targets(port, figures, targets);
    for (const struct target *target = targets; target < targets + count; target++) {
        if (!target_is_among(target, kinds, classes))
            continue;
        /* A bound far above its limit says less than a figure just above. */
        const int surer = target_surely_missed(target) - target_surely_missed(&worst);
        if (surer > 0 || (surer == 0 && strain(target) > strain(&worst)))
            worst = *target;
    }
    return worst;
}

enum format target_format(enum target_kind kind)
{
    return kind == TARGET_USE         ? FORMAT_PERCENT
           : WAIT_TARGETS >> kind & 1 ? FORMAT_SECONDS
                                      : FORMAT_PROBABILITY;
}

struct target_text target_text(const struct port_config *port, const struct target *target)
{
    const enum format format = target_format(target->kind);
    const bool of_port = target->kind == TARGET_USE;
    const bool implied = limit_of(port, target->class, target->kind, false) == 0;
    struct target_text text = {.reached = format_figure(format, &target->reached)};
    snprintf(text.limit, sizeof text.limit, "%s%s = %s", implied ? "the default " : "",
             target_names[target->kind], format_number(format, target->limit).text);
    snprintf(text.owner, sizeof text.owner, "%s%s", of_port ? "the port" : "class ",
             of_port ? "" : port->classes[target->class].name);
    return text;
}
