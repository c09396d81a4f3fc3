#include "control/output/sizing.h"

#include <math.h>
#include <string.h>

#include "control/output/prediction.h"
#include "dataplane/base/util.h"

static const double LONG_DRAIN_S = 1, LOW_USE = 0.9;

static json_t *target_json(const struct port_config *port, const struct target *target)
{
    if (target->limit == 0)
        return json_null();
    const struct figure *reached = &target->reached;
    return json_pack("{ss? ss sf so}", "class",
                     target->kind == TARGET_USE ? NULL : port->classes[target->class].name,
                     "target", target_names[target->kind], "limit", target->limit, "reached",
                     json_finite(reached->is_bound ? reached->high : reached->value));
}

static json_t *count_or_null(uint32_t count)
{
    return count ? json_integer(count) : json_null();
}

static json_t *setting_json(const struct port_config *port, const struct setting *setting)
{
    if (!setting->buffer)
        return json_null();
    json_t *thresholds = json_object();
    for (uint32_t c = 0; c < port->class_count; c++)
        if (setting->threshold[c] != NO_THRESHOLD)
            json_object_set_new(thresholds, port->classes[c].name,
                                json_integer(min32(setting->threshold[c], setting->buffer)));
    return json_pack("{si so}", "buffer", (int)setting->buffer, "thresholds", thresholds);
}

static json_t *outcome_json(const struct sizing *sizing, const struct outcome *outcome)
{
    if (!outcome->buffer)
        return json_null();
    return json_pack("{si sb so so so so}", "buffer", (int)outcome->buffer, "met",
                     target_met(&outcome->loss) && target_met(&outcome->wait), "loss",
                     target_json(&sizing->port, &outcome->loss), "wait",
                     target_json(&sizing->port, &outcome->wait), "use", json_finite(outcome->use),
                     "drain_s",
                     json_finite(sizing->drain_s * outcome->buffer / sizing->port.buffer));
}

/* Members can only be added to a setting that there is. */
static json_t *with_members(json_t *setting, json_t *members)
{
    if (json_is_object(setting))
        json_object_update(setting, members);
    json_decref(members);
    return setting;
}

static void add_alternatives(json_t *out, const struct sizing *sizing)
{
    const struct port_config *port = &sizing->port;
    const struct margin *margin = &sizing->margin;
    const struct lean *lean = &sizing->lean;
    const struct conflict *conflict = &sizing->conflict;
    json_object_set_new(out, "smallest", setting_json(port, &margin->smallest));
    json_object_set_new(
        out, "safe",
        with_members(setting_json(port, &margin->safe),
                     json_pack("{sf sb}", "scale", margin->scale, "short", margin->is_short)));
    json_object_set_new(out, "lean",
                        with_members(setting_json(port, &lean->setting),
                                     json_pack("{ss sf}", "class", port->classes[lean->class].name,
                                               "excess_loss", lean->excess_loss)));
    json_object_set_new(out, "conflict",
                        !conflict->for_wait.buffer
                            ? json_null()
                            : json_pack("{so so so}", "for_loss",
                                        outcome_json(sizing, &conflict->for_loss), "for_wait",
                                        outcome_json(sizing, &conflict->for_wait), "fq_codel",
                                        outcome_json(sizing, &conflict->with_fq_codel)));
}

json_t *sizing_json(const struct sizing *sizing, bool met)
{
    const struct port_config *port = &sizing->port;
    json_t *out = prediction_json(port, &sizing->prediction), *changes = json_array();
    for (uint32_t i = 0; i < sizing->change_count; i++)
        json_array_append_new(changes, json_string(sizing->changes[i]));
    for (uint32_t c = 0; c < port->class_count; c++)
        json_object_set_new(json_array_get(json_at(out, "classes"), c), "impatience",
                            count_or_null(port->classes[c].impatience));
    json_object_set_new(out, "scheduler", json_string(scheduler_names[port->scheduler]));
    json_object_set_new(out, "met", json_boolean(met));
    json_object_set_new(out, "binding", target_json(port, &sizing->binding));
    json_object_set_new(out, "binding_wait", target_json(port, &sizing->binding_wait));
    json_object_set_new(out, "unshown", target_json(port, &sizing->unshown));
    json_object_set_new(out, "tail_drop_buffer", count_or_null(sizing->tail_drop_buffer));
    json_object_set_new(out, "drain_s", json_finite(sizing->drain_s));
    add_alternatives(out, sizing);
    json_object_set_new(out, "changes", changes);
    return out;
}

static void print_target(FILE *out, const char *opening, const struct port_config *port,
                         const struct target *target, bool binds)
{
    const struct target_text text = target_text(port, target);
    /* What a fit's bound leaves open is the warning's matter. */
    const bool loose = binds && target->reached.is_bound && target->reached.method != METHOD_FITTED;
    render_text(out, "%s %s of %s, which gets %s.%s", opening, text.limit, text.owner,
                text.reached.text,
                loose ? " That is an upper bound, so a smaller buffer may do as well." : "");
}

static void print_binding(FILE *out, const struct sizing *sizing)
{
    const struct target *binding = &sizing->binding, *wait = &sizing->binding_wait;
    const bool binds = !sizing->has_slack || (target_is_wait(binding) && wait->limit > 0);
    const bool grown =
        sizing->margin.smallest.buffer && sizing->margin.smallest.buffer < sizing->port.buffer;
    char *opening AUTO_FREE =
        must_format("%s target %s is", grown ? "At the smallest setting, the" : "The",
                    binds ? "that binds" : "nearest its limit");
    print_target(out, opening, &sizing->port, binding, binds);
    if (!target_is_wait(binding) && wait->limit > 0)
        print_target(out, binds ? "So does" : "The one that binds is", &sizing->port, wait, true);
}

/* "a buffer of 120 (threshold 40 for video)", for the caller to free. */
static char *setting_text(const struct port_config *port, const struct setting *setting)
{
    char thresholds[MAX_CLASSES * (MAX_NAME + 20)] = "";
    for (uint32_t c = 0; c < port->class_count; c++) {
        const size_t used = strlen(thresholds);
        if (setting->threshold[c] != NO_THRESHOLD)
            snprintf(thresholds + used, sizeof thresholds - used, "%s%u for %s",
                     used ? ", " : " (threshold ", min32(setting->threshold[c], setting->buffer),
                     port->classes[c].name);
    }
    return must_format("a buffer of %u%s%s", setting->buffer, thresholds, *thresholds ? ")" : "");
}

static void print_lean(FILE *out, const struct sizing *sizing)
{
    const struct lean *lean = &sizing->lean;
    const uint32_t carrying =
        sizing->margin.smallest.buffer ? sizing->margin.smallest.buffer : sizing->port.buffer;
    char *setting AUTO_FREE = setting_text(&sizing->port, &lean->setting);
    render_text(out,
                "It takes %u places to carry 99%% of the excess that could be carried, which no "
                "target asks for. Every stated target is met by %s, where class %s loses %s of its "
                "excess. The key that chooses is max-excess-loss: %.0f%% would allow that.",
                carrying, setting, sizing->port.classes[lean->class].name,
                format_number(FORMAT_PERCENT, lean->excess_loss).text,
                fmin(100, floor(100 * lean->excess_loss) + 1));
}

static void print_margin(FILE *out, const struct sizing *sizing)
{
    const struct margin *margin = &sizing->margin;
    const bool chosen = sizing->port.buffer == margin->safe.buffer;
    char *other AUTO_FREE = setting_text(&sizing->port, chosen ? &margin->smallest : &margin->safe);
    char *aim AUTO_FREE =
        must_format(margin->is_short ? "as much as it can of the room for %.2f times the load"
                                     : "room to spare, and bears %.2f times the load",
                    margin->scale);
    if (margin->safe.buffer == margin->smallest.buffer)
        render_text(out, "The targets and limits leave no room for a safer setting.");
    else if (chosen)
        render_text(out, "This is the safe setting: it has %s. The smallest for this sample is %s.",
                    aim, other);
    else
        render_text(out,
                    "That is for this sample alone. The safe setting, which --safe chooses, is "
                    "%s: it has %s.",
                    other, aim);
}

static void add_outcome(json_t *rows, const char *name, const struct sizing *sizing,
                        const struct outcome *outcome)
{
    if (!outcome->buffer)
        return;
    json_t *row = outcome_json(sizing, outcome);
    json_object_set_new(row, "name", json_string(name));
    const struct target *targets[] = {&outcome->loss, &outcome->wait};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        const struct target_text text = target_text(&sizing->port, targets[i]);
        json_object_set_new(row, i ? "wait" : "loss",
                            json_sprintf("%s %s %s",
                                         target_met(targets[i])             ? "meets"
                                         : target_surely_missed(targets[i]) ? "misses"
                                                                            : "may miss",
                                         target_names[targets[i]->kind], text.reached.text));
    }
    json_array_append_new(rows, row);
}

static void print_conflict(FILE *out, const struct sizing *sizing)
{
    static const struct column columns[] = {
        {"setting", "name", FORMAT_TEXT},
        {"buffer", "buffer", FORMAT_COUNT},
        {"drains in", "drain_s", FORMAT_SECONDS},
        {"loss", "loss", FORMAT_TEXT},
        {"wait", "wait", FORMAT_TEXT},
        {"use", "use", FORMAT_PERCENT},
    };
    const struct conflict *conflict = &sizing->conflict;
    json_auto_t *rows = json_array();
    add_outcome(rows, "for the wait", sizing, &conflict->for_wait);
    add_outcome(rows, target_met(&conflict->for_loss.loss) ? "for the loss" : "the best tried",
                sizing, &conflict->for_loss);
    add_outcome(rows, "fq-codel, ECN", sizing, &conflict->with_fq_codel);
    fputs("The loss and the wait cannot both be had from the buffer. Each would cost:\n", out);
    render_table(out, columns, COUNT_OF(columns), rows);
    if (conflict->with_fq_codel.buffer)
        fputs("The last takes queue = fq-codel, and senders that use ECN (tcp-ecn = on).\n", out);
}

void render_sizing(FILE *out, const struct sizing *sizing, const json_t *port)
{
    const bool met = json_is_true(json_at(port, "met"));
    const bool loss_binds = !target_is_wait(&sizing->binding);
    fprintf(out, "port %s: %sbuffer %u packets\n", sizing->port.name,
            met ? "" : "the closest setting has ", sizing->port.buffer);
    render_prediction(out, port);
    fprintf(out, "A full buffer takes %s to drain.\n",
            format_number(FORMAT_SECONDS, sizing->drain_s).text);
    if (sizing->conflict.for_wait.buffer)
        print_conflict(out, sizing);
    if (!met)
        return;
    print_binding(out, sizing);
    if (sizing->tail_drop_buffer)
        fprintf(out, "Plain tail drop would need %u packets.\n", sizing->tail_drop_buffer);
    else if (loss_binds && sizing->has_tail_drop)
        fputs("Plain tail drop could not meet the loss targets with any buffer.\n", out);
    if (sizing->lean.setting.buffer)
        print_lean(out, sizing);
    if (sizing->margin.safe.buffer)
        print_margin(out, sizing);
    fputs(sizing->change_count ? "Changes:\n" : "The config needs no change.\n", out);
    for (uint32_t i = 0; i < sizing->change_count; i++)
        fprintf(out, "  %s\n", sizing->changes[i]);
}

void sizing_warn(const struct sizing *sizing)
{
    const struct port_config *port = &sizing->port;
    const struct prediction *figures = &sizing->prediction;
    const struct target *unshown = &sizing->unshown;
    if (unshown->limit > 0) {
        const struct target_text text = target_text(port, unshown);
        const double packets = figures->classes[unshown->class].sampled[unshown->kind];
        print_warning("port %s: %s of %s is below what its %.0f packets in the sample can show, "
                      "which is about %s; a burst unlike any in it may lose far more, so measure "
                      "for longer or ease the target",
                      port->name, text.limit, text.owner, packets,
                      format_number(FORMAT_PROBABILITY, fmin(1, 3 / packets)).text);
    }
    if (sizing->drain_s > LONG_DRAIN_S)
        print_warning("port %s: a full buffer of %u takes %s to drain, and few applications can "
                      "wait so long; set max-p99-wait or a limit, or use queue = fq-codel",
                      port->name, port->buffer,
                      format_number(FORMAT_SECONDS, sizing->drain_s).text);
    bool bulk = false;
    for (uint32_t c = 0; c < port->class_count; c++)
        bulk |= port->classes[c].tcp.flows && port->classes[c].max_rate.unit == RATE_NONE;
    if (bulk && port->min_use == 0 && !port->subscribers && figures->use.value < LOW_USE)
        print_warning("port %s: its TCP flows use only %s of the link; min-use asks for more",
                      port->name, format_number(FORMAT_PERCENT, figures->use.value).text);
}
