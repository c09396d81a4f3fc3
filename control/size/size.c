#include <math.h>
#include <stdio.h>

#include "control/run/run.h"
#include "control/size/drain.h"
#include "control/size/explain.h"
#include "control/size/plan.h"
#include "dataplane/base/util.h"
#include "model/weir_model.h"

/* A search makes several of its careful predictions, so each is shorter than `predict`'s. */
enum { CAREFUL_PACKETS = 4000000 };

/* Senders that react fill any buffer, so no queue longer than this is tried for them. */
static const double LONGEST_DRAIN_S = 4;
static const double ROUND_TRIP_S = 0.03, FAST_PACKET_S = 50e-6;

static void set_limits(struct search *search, const struct size_limits *limits)
{
    const struct port_config *port = &search->port;
    uint32_t reserved = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        reserved += port->classes[c].reserve;
    search->most_buffer = port->max_buffer ? port->max_buffer : MAX_BUFFER;
    if (limits->most_buffer)
        search->most_buffer = min32(search->most_buffer, limits->most_buffer);
    if (search->options.published && port->pushout != PUSHOUT_OFF)
        search->most_buffer = min32(search->most_buffer, WEIR_SWITCH_MAX_BUFFER);
    search->most_buffer = max32(search->most_buffer, reserved + 1);
    search->least_buffer = min32(max32(limits->least_buffer, reserved + 1), search->most_buffer);
    search->setting.buffer = min32(search->setting.buffer, search->most_buffer);
    if (search->options.published && port->pushout != PUSHOUT_OFF)
        search->setting.buffer = search->least_buffer;

    const double packet_s = search_predict(search, LOSSES)->packet_s;
    if (!search->reacting)
        return;
    search->coarse = packet_s < FAST_PACKET_S;
    search->round_trip = (uint32_t)fmin(1 + ROUND_TRIP_S / packet_s, MAX_BUFFER);
    if (LONGEST_DRAIN_S < packet_s * search->most_buffer)
        search->most_buffer = max32((uint32_t)(LONGEST_DRAIN_S / packet_s),
                                    max32(search->least_buffer, search->setting.buffer));
}

/* The target that one place less would miss; if none would, the one nearest its limit. */
static void find_binding(struct search *search, struct sizing *sizing)
{
    struct target missed = search->coarse ? search->last_miss : (struct target){0};
    if (search->setting.buffer > search->least_buffer && !search->coarse) {
        search->setting.buffer--;
        missed = search_worst(search, LOSS_TARGETS, ALL_CLASSES);
        search->setting.buffer++;
    }
    sizing->has_slack = target_met(&missed);
    sizing->binding = sizing->has_slack
                          ? search_worst(search, ALL_TARGETS, ALL_CLASSES)
                          : search_worst(search, 1u << missed.kind, 1u << missed.class);
}

/* Of the loss targets that allow the sample less than one packet, the furthest below that. */
static struct target find_unshown(const struct port_config *port, const struct prediction *figures)
{
    struct target targets[MAX_TARGETS], unshown = {0};
    const uint32_t count = port_targets(port, figures, targets);
    double fewest = 1;
    for (const struct target *target = targets; target < targets + count; target++) {
        const double allowed =
            target->kind <= TARGET_EXCESS_LOSS
                ? target->limit * figures->classes[target->class].sampled[target->kind]
                : 0;
        if (allowed > 0 && allowed < fewest) {
            fewest = allowed;
            unshown = *target;
        }
    }
    return unshown;
}

/* From the closest setting, tries what the waits allow. That may turn out to meet every target. */
static void weigh_conflict(struct search *search, bool keep_waits, struct sizing *sizing)
{
    struct conflict conflict;
    const struct setting closest = search->setting;
    if ((!keep_waits && !target_is_wait(&sizing->binding)) || !plan_conflict(search, &conflict) ||
        search_meets(search, LOSS_TARGETS, ALL_CLASSES))
        return;
    sizing->conflict = conflict;
    if (keep_waits)
        sizing->binding = conflict.for_wait.loss;
    else
        search->setting = closest;
}

/* Leaves the search at the smallest setting, or else at the closest, with the target that fails. */
static bool find_smallest(struct search *search, bool keep_waits, struct sizing *sizing)
{
    if (!plan_setting(search, &sizing->binding))
        weigh_conflict(search, keep_waits, sizing);
    search->options.quick = false;
    const struct target *last = &sizing->binding;
    struct target missed = search_worst(search, 1U << last->kind, 1U << last->class);
    if (target_met(&missed))
        missed = search_worst(search, ALL_TARGETS, ALL_CLASSES);
    if (!target_met(&missed))
        sizing->binding = missed;
    return target_met(&missed) && !search->failed;
}

static void compare(struct search *search, struct sizing *sizing)
{
    struct port_config *busy AUTO_FREE = must_allocate(1, sizeof *busy);
    *busy = search->port;
    if (!search_has_sample(search))
        port_drop_idle_keys(busy, port_busy_classes(busy));
    sizing->lean = plan_lean(search);
    sizing->has_tail_drop = port_fits_models(busy) && !search->reacting;
    if (sizing->has_tail_drop)
        sizing->tail_drop_buffer = plan_tail_drop(search);
    search->options.quick = false;
}

static bool find_setting(struct search *search, const struct size_limits *limits,
                         struct sizing *sizing)
{
    if (!find_smallest(search, limits->keep_waits || search->reacting, sizing))
        return false;
    sizing->prediction = *search_predict_all(search);
    if (target_is_wait(&sizing->binding))
        sizing->binding_wait = search_worst(search, WAIT_TARGETS, 1u << sizing->binding.class);
    find_binding(search, sizing);
    if (!limits->brief)
        compare(search, sizing);
    if (search_has_sample(search) && (limits->safe || !limits->brief))
        sizing->margin = plan_margin(search);
    if (limits->safe)
        search->setting = sizing->margin.safe;
    return true;
}

static enum status size(struct search *search, const struct port_config *port,
                        const struct predict_options *options, const struct size_limits *limits,
                        struct sizing *sizing, struct error *error)
{
    limits = limits ? limits : &(const struct size_limits){0};
    *sizing = (struct sizing){0};
    search->port = *port;
    search->setting = setting_of(port);
    search->options = *options;
    search->options.scale = options->scale > 0 ? options->scale : 1;
    search->options.quick = true;
    search->careful_packets = options->most_packets ? options->most_packets : CAREFUL_PACKETS;
    if (limits->safe && !search_has_sample(search)) {
        error_format(error,
                     "port %s: a safe setting comes from how much a sample varied; give a "
                     "trace, or a fit with --traffic",
                     port->name);
        return STATUS_BAD_INPUT;
    }
    search->progress = progress_start("sizing");
    set_limits(search, limits);
    if (!port_has_targets(port) && !search->reacting) {
        progress_end(&search->progress);
        error_format(error,
                     "port %s has no targets; give a class max-loss, max-excess-loss, max-wait or "
                     "max-p99-wait, or the port min-use",
                     port->name);
        return STATUS_BAD_INPUT;
    }

    const bool met = find_setting(search, limits, sizing);
    if (!met || limits->safe)
        sizing->prediction = *search_predict(search, TAIL_WAITS);
    progress_end(&search->progress);
    sizing->port = *port;
    setting_apply(&search->setting, &sizing->port);
    sizing->drain_s = drain_seconds(&sizing->port, &sizing->prediction);
    sizing->unshown = find_unshown(port, &sizing->prediction);
    sizing_list_changes(sizing, port);

    if (search->failed) {
        *error = search->error;
        return STATUS_BAD_INPUT;
    }
    if (sizing->binding.limit == 0) {
        error_format(error, "port %s: no class with a target has traffic; %s", port->name,
                     search_has_sample(search) ? "none of the sample's packets is of such a class"
                                               : "give it a load, such as load = 0.5");
        return STATUS_BAD_INPUT;
    }
    if (!met)
        explain_miss(search, sizing, error);
    return met ? STATUS_DONE : STATUS_NO;
}

enum status size_port(const struct port_config *port, const struct predict_options *options,
                      const struct size_limits *limits, struct sizing *sizing, struct error *error)
{
    struct search *search AUTO_FREE = must_allocate(1, sizeof *search);
    return size(search, port, options, limits, sizing, error);
}

enum status size_port_on_trace(const struct port_config *port, struct trace *trace, double scale,
                               const struct size_limits *limits, struct sizing *sizing,
                               struct error *error)
{
    struct search *search AUTO_FREE = must_allocate(1, sizeof *search);
    if (!replayed_start(&search->replayed, trace, error))
        return STATUS_BAD_INPUT;
    return size(search, port, &(struct predict_options){.scale = scale}, limits, sizing, error);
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
