/*
 * Picks the paper that describes a port. A figure is labelled for the real engine: it is exact only
 * where the paper's assumptions are the port's own.
 */
#include <math.h>

#include "control/predict/methods.h"
#include "control/traffic/random_source.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

static bool refuse(const struct port_config *port, const char *what, struct error *error)
{
    return fail(error, "port %s: no published method covers %s; leave out --method published",
                port->name, what);
}

static bool has_working_threshold(const struct weir_queue *queue)
{
    for (uint32_t c = 0; c < queue->class_count; c++)
        if (queue->classes[c].rate[WEIR_EXCESS] > 0 && queue->classes[c].threshold < queue->buffer)
            return true;
    return false;
}

static void start_unknown(const struct port_config *port, struct prediction *prediction)
{
    struct weir_answer answer;
    for (uint32_t c = 0; c < port->class_count; c++)
        answer.classes[c].wait = answer.classes[c].loss[WEIR_COMMITTED] =
            answer.classes[c].loss[WEIR_EXCESS] = (struct weir_figure){NAN, WEIR_UNKNOWN};
    prediction_from_answer(port, &answer, prediction);
}

/* Atiquzzaman, or Fonseca and Silvester: each level of worth is one of their classes. */
static bool predict_switch(const struct port_config *port, const struct weir_queue *queue,
                           struct prediction *prediction, struct error *error)
{
    if (has_working_threshold(queue))
        return refuse(port, "thresholds with slotted arrivals", error);
    uint32_t levels[WEIR_MAX_LEVELS];
    const uint32_t count = max32(1, weir_queue_levels(queue, levels));
    double loads[WEIR_MAX_LEVELS] = {0};
    for (uint32_t level = 0; level < count; level++)
        FOR_EACH_BIT (lane, levels[level])
            loads[level] += class_packet_rate(port, mark_class(lane), mark_colour(lane)) *
                            port_slot_seconds(port);

    struct weir_switch_class results[WEIR_MAX_LEVELS];
    const struct weir_switch output = {queue->inputs, queue->buffer};
    const enum weir_status status = count <= 2
                                        ? weir_atiquzzaman(output, loads, true, results)
                                        : weir_fonseca_silvester(output, loads, count, results);
    if (status != WEIR_OK)
        return fail(error,
                    "port %s: %s: published pushout takes buffers up to %d, and less with many "
                    "classes or inputs; leave out --method published",
                    port->name, weir_status_text(status), WEIR_SWITCH_MAX_BUFFER);

    start_unknown(port, prediction);
    prediction->has_cells = true;
    for (uint32_t level = 0; level < count; level++) {
        FOR_EACH_BIT (lane, levels[level]) {
            const uint32_t c = mark_class(lane), colour = mark_colour(lane);
            const double share =
                class_packet_rate(port, c, colour) * port_slot_seconds(port) / loads[level];
            prediction->classes[c].loss[colour] =
                plain_figure(results[level].loss, METHOD_APPROXIMATE);
            prediction->classes[c].evicted[colour] = results[level].evicted;
            prediction->classes[c].held[colour] = results[level].occupancy * share;
        }
    }
    return true;
}

static bool predict_impatience(const struct port_config *port, const struct weir_queue *queue,
                               struct prediction *prediction, struct error *error)
{
    const double slot = port_slot_seconds(port);
    double loads[MAX_CLASSES], waits[MAX_CLASSES];
    uint32_t impatience[MAX_CLASSES];
    if (has_working_threshold(queue))
        return refuse(port, "thresholds with impatience", error);
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct weir_class *class = &queue->classes[c];
        loads[c] = (class->rate[WEIR_COMMITTED] + class->rate[WEIR_EXCESS]) * slot;
        impatience[c] = class->impatience;
    }
    if (weir_ghanwani(loads, impatience, port->class_count, waits) != WEIR_OK)
        return refuse(port, "impatience at a load of 1 or more", error);
    start_unknown(port, prediction);
    for (uint32_t c = 0; c < port->class_count; c++)
        prediction->classes[c].wait_s = plain_figure(waits[c] * slot, METHOD_APPROXIMATE);
    return true;
}

static bool predict_discard(const struct port_config *port, const struct weir_queue *queue,
                            struct prediction *prediction, struct error *error)
{
    struct weir_answer answer;
    if (port->pushout != PUSHOUT_OFF)
        return refuse(port, "pushout with Poisson arrivals", error);
    const enum weir_status status = weir_bergida_shavitt_queue(queue, &answer);
    if (status != WEIR_OK)
        return fail(error, "port %s: %s", port->name, weir_status_text(status));
    prediction_from_answer(port, &answer, prediction);
    for (uint32_t c = 0; c < port->class_count && port->scheduler == SCHEDULER_FIFO; c++)
        prediction->classes[c].wait_s = plain_figure(NAN, METHOD_APPROXIMATE);
    return true;
}

/* Calls a loss exact if the exact model of the real engine agrees with it. */
static void label_losses(const struct weir_queue *queue, struct prediction *prediction)
{
    struct weir_answer truth;
    const bool known = weir_solve(queue, WEIR_SKIP_WAITS | WEIR_QUICK, &truth) == WEIR_OK;
    for (uint32_t lane = 0; lane < queue->class_count * COLOURS; lane++) {
        struct figure *loss = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
        const struct weir_figure real = truth.classes[mark_class(lane)].loss[mark_colour(lane)];
        const bool same = known && real.quality == WEIR_EXACT &&
                          fabs(loss->value - real.value) <= 1e-9 * real.value;
        loss->method = same ? METHOD_EXACT : METHOD_APPROXIMATE;
    }
}

bool predict_published(const struct port_config *port, struct prediction *prediction,
                       struct error *error)
{
    struct weir_queue queue;
    port_queue(port, &queue);
    bool impatient = false;
    for (uint32_t c = 0; c < port->class_count; c++) {
        if (queue.classes[c].committed.rate > 0)
            return refuse(port, "meters", error);
        if (queue.classes[c].reserve && queue.arrivals == WEIR_SLOTTED)
            return refuse(port, "reserves", error);
        impatient |= queue.classes[c].impatience > 0;
    }
    if (queue.arrivals == WEIR_ON_OFF)
        return refuse(port, "on/off arrivals", error);
    const bool done = queue.arrivals == WEIR_SLOTTED
                          ? predict_switch(port, &queue, prediction, error)
                      : impatient ? predict_impatience(port, &queue, prediction, error)
                                  : predict_discard(port, &queue, prediction, error);
    if (done)
        label_losses(&queue, prediction);
    return done;
}
