#include <math.h>
#include <stdio.h>

#include "control/size/plan.h"
#include "dataplane/base/util.h"
#include "model/weir_model.h"

/* A search makes several of its careful predictions, so each is shorter than `predict`'s. */
enum { CAREFUL_PACKETS = 4000000 };

const char *const target_names[TARGET_KINDS] = {"max-loss", "max-excess-loss", "max-wait"};

bool port_has_targets(const struct port_config *port)
{
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct class_config *class = &port->classes[c];
        if (class->max_loss[COMMITTED] > 0 || class->max_loss[EXCESS] > 0 || class->max_wait_s > 0)
            return true;
    }
    return false;
}

static void set_limits(struct search *search, const struct size_limits *limits)
{
    const struct port_config *port = &search->port;
    uint32_t reserved = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        reserved += port->classes[c].reserve;
    search->most_buffer = port->max_buffer ? port->max_buffer : MAX_BUFFER;
    if (limits && limits->most_buffer)
        search->most_buffer = min32(search->most_buffer, limits->most_buffer);
    if (search->options.published && port->pushout != PUSHOUT_OFF)
        search->most_buffer = min32(search->most_buffer, WEIR_SWITCH_MAX_BUFFER);
    search->most_buffer = max32(search->most_buffer, reserved + 1);
    search->least_buffer =
        min32(max32(limits ? limits->least_buffer : 0, reserved + 1), search->most_buffer);
    search->setting.buffer = min32(search->setting.buffer, search->most_buffer);
    if (search->options.published && port->pushout != PUSHOUT_OFF)
        search->setting.buffer = search->least_buffer;
}

/* The target that one place less would miss; if none would, the one nearest its limit. */
static struct target find_binding(struct search *search)
{
    if (search->setting.buffer == search->least_buffer)
        return search_worst(search, ALL_TARGETS, ALL_CLASSES);
    search->setting.buffer--;
    const struct target missed = search_worst(search, LOSS_TARGETS, ALL_CLASSES);
    search->setting.buffer++;
    return target_met(&missed) ? search_worst(search, ALL_TARGETS, ALL_CLASSES)
                               : search_worst(search, 1u << missed.kind, 1u << missed.class);
}

static void explain_miss(const struct search *search, const struct target *target,
                         struct error *error)
{
    const struct port_config *port = &search->port;
    const bool wait = target->kind == TARGET_WAIT;
    const enum format format = wait ? FORMAT_SECONDS : FORMAT_PROBABILITY;
    const char *advice = "lower the loads, raise the rate or ease the targets";
    if (wait && port->scheduler == SCHEDULER_FIFO && port->class_count > 1)
        advice = "try scheduler = strict, lower the loads or ease the targets";
    else if (!wait && search->most_buffer == port->max_buffer && port->buffer == port->max_buffer)
        advice = "raise max-buffer, lower the loads or ease the targets";
    if (isnan(target->reached.value))
        error_format(error, "port %s: class %s cannot be shown to meet %s = %s, as %s; %s",
                     port->name, port->classes[target->class].name, target_names[target->kind],
                     format_number(format, target->limit).text,
                     search->options.published ? "the paper gives no such figure"
                                               : "it is hardly ever served",
                     search->options.published ? "leave out --method published" : advice);
    else
        error_format(error,
                     "port %s: class %s cannot %s %s = %s: the best beside the other targets is %s "
                     "(%s), with a buffer of %u; %s",
                     port->name, port->classes[target->class].name,
                     target->reached.low <= target->limit ? "be shown to meet" : "meet",
                     target_names[target->kind], format_number(format, target->limit).text,
                     format_figure(format, &target->reached).text,
                     method_names[target->reached.method], port->buffer, advice);
}

enum status size_port(const struct port_config *port, const struct predict_options *options,
                      const struct size_limits *limits, struct sizing *sizing, struct error *error)
{
    if (!port_has_targets(port)) {
        error_format(error,
                     "port %s has no targets; give a class max-loss, max-excess-loss or "
                     "max-wait",
                     port->name);
        return STATUS_BAD_INPUT;
    }
    struct search *search AUTO_FREE = must_allocate(1, sizeof *search);
    search->port = *port;
    search->setting = setting_of(port);
    search->options = *options;
    search->careful_packets = options->most_packets ? options->most_packets : CAREFUL_PACKETS;
    search->progress = progress_start("sizing");
    set_limits(search, limits);

    *sizing = (struct sizing){0};
    const bool met = plan_setting(search, &sizing->binding);
    if (met && sizing->binding.kind == TARGET_WAIT)
        sizing->binding_wait = search_worst(search, WAIT_TARGETS, 1u << sizing->binding.class);
    if (met)
        sizing->binding = find_binding(search);
    sizing->prediction = *search_predict(search, true);
    if (met)
        sizing->tail_drop_buffer = plan_tail_drop(search);
    progress_end(&search->progress);
    search_apply(search);
    sizing->port = search->port;
    sizing_list_changes(sizing, port);

    if (search->failed) {
        *error = search->error;
        return STATUS_BAD_INPUT;
    }
    if (sizing->binding.limit == 0) {
        error_format(error,
                     "port %s: no class with a target has traffic; give it a load, such as "
                     "load = 0.5",
                     port->name);
        return STATUS_BAD_INPUT;
    }
    if (!met)
        explain_miss(search, &sizing->binding, error);
    return met ? STATUS_DONE : STATUS_NO;
}

static void add_change(struct sizing *sizing, const char *class, const char *key, const char *value)
{
    char *text AUTO_FREE =
        must_format("%s.%s%s%s=%s", sizing->port.name, class, *class ? "." : "", key, value);
    snprintf(sizing->changes[sizing->change_count++], MAX_CHANGE_TEXT, "%s", text);
}

/* `none` is the number that stands for a key left out. */
static void change_count(struct sizing *sizing, const char *class, const char *key, uint32_t from,
                         uint32_t to, uint32_t none)
{
    if (from != to)
        add_change(sizing, class, key, to == none ? "" : format_number(FORMAT_COUNT, to).text);
}

void sizing_list_changes(struct sizing *sizing, const struct port_config *base)
{
    static const struct class_config absent = {.threshold = NO_THRESHOLD};
    const struct port_config *port = &sizing->port;
    sizing->change_count = 0;
    change_count(sizing, "", "buffer", base->buffer, port->buffer, 0);
    if (base->scheduler != port->scheduler)
        add_change(sizing, "", "scheduler", scheduler_names[port->scheduler]);
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct class_config *class = &port->classes[c];
        const int32_t same = port_find_class(base, class->name);
        const struct class_config *old = same >= 0 ? &base->classes[same] : &absent;
        change_count(sizing, class->name, "threshold", old->threshold, class->threshold,
                     NO_THRESHOLD);
        change_count(sizing, class->name, "impatience", old->impatience, class->impatience, 0);
    }
}

size_t sizing_assignments(const struct sizing *sizing, const char *assignments[MAX_CHANGES])
{
    for (uint32_t i = 0; i < sizing->change_count; i++)
        assignments[i] = sizing->changes[i];
    return sizing->change_count;
}
