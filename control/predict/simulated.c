/* Completes a prediction by simulation, and holds what that finds to what the models know. */
#include "control/predict/methods.h"
#include "control/predict/scale_model.h"
#include "control/run/port_batches.h"
#include "dataplane/base/util.h"

enum {
    QUICK_PACKETS = 500000,
    MOST_PACKETS = 20000000,
    SEED = 20,
};

/* Half an interval, relative to its value, that is good enough. */
static const double LOSS_PRECISION = 0.03, WAIT_PRECISION = 0.005, TAIL_PRECISION = 0.02;

struct task {
    const struct port_config *port;
    const struct weir_queue *queue;
    const struct weir_answer *answer;
    const struct predict_options *options;
    const struct prediction *known;
    uint64_t most_packets;
};

static double imprecision(const struct figure *figure)
{
    return figure->high == 0 ? 0 : (figure->high - figure->low) / 2 / figure->value;
}

static bool is_metered(const struct task *task, uint32_t class)
{
    return task->queue->classes[class].committed.rate > 0;
}

static double load_of_class(const struct prediction *prediction, uint32_t class)
{
    return prediction->classes[class].load[COMMITTED] + prediction->classes[class].load[EXCESS];
}

/* Whether a simulation within the limit could add to what is known of a loss. */
static bool wants_loss(const struct task *task, uint32_t class, enum colour colour)
{
    const struct weir_figure loss = task->answer->classes[class].loss[colour];
    const double load = is_metered(task, class) && colour == EXCESS
                            ? load_of_class(task->known, class)
                            : task->known->classes[class].load[colour];
    if (load == 0 || loss.quality == WEIR_EXACT)
        return false;
    const double drops = loss.value * (double)task->most_packets;
    return !(drops < (loss.quality == WEIR_APPROXIMATE ? 1000 : 1));
}

static bool wants_wait(const struct task *task, uint32_t class)
{
    return !task->options->losses_only && load_of_class(task->known, class) > 0 &&
           task->answer->classes[class].wait.quality != WEIR_EXACT;
}

static bool knows_tail(const struct task *task, uint32_t class)
{
    return task->known->classes[class].wait_p99_s.value > 0;
}

static bool wants_tail(const struct task *task, uint32_t class)
{
    return !task->options->losses_only && load_of_class(task->known, class) > 0 &&
           !knows_tail(task, class) &&
           (task->options->with_p99 || task->port->classes[class].max_p99_wait_s > 0);
}

/* No longer run would narrow the part of the interval that is the histogram's. */
static double tail_imprecision(const struct figure *tail)
{
    return tail->value > 0 ? imprecision(tail) - TAIL_GRAIN : 0;
}

/* A loss that even the longest run would see too seldom is left to splitting. */
static double loss_imprecision(const struct figure *loss)
{
    return imprecision(loss) < 0.4 ? imprecision(loss) : 0;
}

/* How many times as long a run would have to be. With no run to judge, whether one is needed. */
static double shortfall(const struct task *task, const struct prediction *simulated)
{
    double worst = 0;
    for (uint32_t c = 0; c < task->port->class_count; c++) {
        if (wants_wait(task, c))
            worst = fmax(
                worst, simulated ? imprecision(&simulated->classes[c].wait_s) / WAIT_PRECISION : 1);
        if (wants_tail(task, c))
            worst = fmax(worst, simulated ? tail_imprecision(&simulated->classes[c].wait_p99_s) /
                                                TAIL_PRECISION
                                          : 1);
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            if (wants_loss(task, c, colour))
                worst =
                    fmax(worst, simulated ? loss_imprecision(&simulated->classes[c].loss[colour]) /
                                                LOSS_PRECISION
                                          : 1);
    }
    return worst * worst;
}

static bool simulate_enough(const struct task *task, struct simulation *run, struct error *error)
{
    const double most = (double)task->most_packets;
    struct scale_model model =
        scale_model_of(task->port, simulation_settling(task->port), most / 2);
    struct simulation_plan plan = {
        .warm_up = model.warm_up, .seed = SEED, .show_progress = !task->options->quick};
    plan.packets =
        (uint64_t)fmin(most, fmax(fmax(QUICK_PACKETS, most / 20), 32 * (double)plan.warm_up));
    if (!simulate_port(&model.port, &plan, run, error))
        return false;

    double wanted = fmin(most, (double)plan.packets * shortfall(task, &run->prediction));
    const bool misjudged = run->filling > 0 && model.growth == 1;
    if (misjudged) {
        model = scale_model_of(task->port, settling_seen(task->port, run), most / 2);
        plan.warm_up = model.warm_up;
        wanted = most;
    }
    if (misjudged || wanted > 1.5 * (double)plan.packets) {
        plan.packets = (uint64_t)wanted;
        if (!simulate_port(&model.port, &plan, run, error))
            return false;
    }
    scale_model_restore(&model, run);
    return true;
}

/* The least analytic bound on a loss; 1 if there is none. */
static double analytic_bound(const struct task *task, const struct simulation *run, uint32_t class,
                             enum colour colour)
{
    const struct weir_class *rules = &task->queue->classes[class];
    const struct weir_figure known = task->answer->classes[class].loss[colour];
    const double bound = known.quality == WEIR_UPPER_BOUND ? known.value : 1;
    if (colour == EXCESS && (rules->threshold < task->port->buffer || rules->passed.rate > 0))
        return bound;
    const double rate =
        run && is_metered(task, class)
            ? (double)run->stats.classes[class].colours[colour].offered / run->seconds
            : rules->rate[colour];
    const double overflow = weir_overflow_bound(task->queue, class, (enum weir_colour)colour);
    return fmin(bound, fmax(overflow / rate, 1e-305));
}

static void merge_loss(const struct task *task, const struct simulation *run, uint32_t class,
                       enum colour colour, struct figure *loss)
{
    const enum weir_quality quality = task->answer->classes[class].loss[colour].quality;
    const struct figure *seen = run ? &run->prediction.classes[class].loss[colour] : NULL;
    if (quality == WEIR_EXACT)
        return;
    if (seen && !seen->is_bound && imprecision(seen) < 0.1) {
        *loss = *seen;
        return;
    }
    if (quality == WEIR_APPROXIMATE)
        return;
    const double bound = analytic_bound(task, run, class, colour);
    if (!seen || !(seen->value < bound)) {
        *loss = bound_figure(bound, METHOD_APPROXIMATE);
        return;
    }
    *loss = *seen;
    loss->high = fmin(loss->high, bound);
}

/*
 * The mean queue is known exactly. So the class whose wait is the hardest to simulate, the one
 * that soaks up the slow swings of the backlog, can take what the others leave.
 */
static void conserve_waits(const struct task *task, struct prediction *prediction)
{
    double sent[MAX_CLASSES] = {0}, doubt[MAX_CLASSES] = {0}, waiting = 0, all_doubt = 0;
    uint32_t worst = 0;
    for (uint32_t c = 0; c < task->port->class_count; c++) {
        const struct figure *wait = &prediction->classes[c].wait_s;
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            sent[c] += task->queue->classes[c].rate[colour] *
                       (1 - prediction->classes[c].loss[colour].value);
        if (load_of_class(prediction, c) == 0)
            continue;
        waiting += sent[c] * wait->value;
        doubt[c] = sent[c] * (wait->high - wait->low) / 2;
        all_doubt += doubt[c];
        worst = doubt[c] > doubt[worst] ? c : worst;
    }
    struct figure *wait = &prediction->classes[worst].wait_s;
    const double value = wait->value + (task->answer->waiting.value - waiting) / sent[worst];
    const double margin = (all_doubt - doubt[worst]) / sent[worst];
    if (all_doubt < 2 * doubt[worst] && value > margin)
        *wait = (struct figure){value, METHOD_SIMULATED, false, value - margin, value + margin};
}

static bool evicted_any(const struct task *task, const struct simulation *run)
{
    for (uint32_t lane = 0; lane < task->port->class_count * COLOURS; lane++)
        if (run->stats.classes[mark_class(lane)]
                .colours[mark_colour(lane)]
                .dropped[DROP_PUSHED_OUT])
            return true;
    return false;
}

static void merge_class(const struct task *task, const struct simulation *run, uint32_t class,
                        struct prediction *prediction)
{
    const double load = load_of_class(task->known, class);
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        /* A meter parts the class's load between the colours. */
        if (run && is_metered(task, class) && load_of_class(&run->prediction, class) > 0)
            prediction->classes[class].load[colour] = load *
                                                      run->prediction.classes[class].load[colour] /
                                                      load_of_class(&run->prediction, class);
        if (prediction->classes[class].load[colour] > 0)
            merge_loss(task, run, class, colour, &prediction->classes[class].loss[colour]);
        else if (run && is_metered(task, class) && load > 0)
            prediction->classes[class].loss[colour] = plain_figure(NAN, METHOD_SIMULATED);
    }
    if (run && wants_wait(task, class))
        prediction->classes[class].wait_s = run->prediction.classes[class].wait_s;
    /* A run that misses a mean which is known has not seen the queue's long swings. */
    const double mean = prediction->classes[class].wait_s.value;
    if (run && !knows_tail(task, class) &&
        fabs(run->prediction.classes[class].wait_s.value - mean) <=
            0.1 * mean + 1e-3 * prediction->packet_s)
        prediction->classes[class].wait_p99_s = run->prediction.classes[class].wait_p99_s;
}

bool predict_by_simulation(const struct port_config *port, const struct weir_queue *queue,
                           const struct weir_answer *answer, const struct predict_options *options,
                           struct prediction *prediction, struct error *error)
{
    const struct prediction known = *prediction;
    const uint64_t usual = options->quick ? QUICK_PACKETS : MOST_PACKETS;
    const struct task task = {port,   queue,
                              answer, options,
                              &known, options->most_packets ? options->most_packets : usual};
    struct simulation *run AUTO_FREE = NULL;
    if (shortfall(&task, NULL) > 0) {
        run = must_allocate(1, sizeof *run);
        if (!simulate_enough(&task, run, error))
            return false;
    }
    for (uint32_t c = 0; c < port->class_count; c++)
        merge_class(&task, run, c, prediction);
    if (!run)
        return true;

    if (answer->waiting.quality == WEIR_EXACT && run->prediction.has_occupancy &&
        !evicted_any(&task, run))
        conserve_waits(&task, prediction);
    if (!prediction->has_occupancy && run->prediction.has_occupancy) {
        prediction->has_occupancy = true;
        for (uint32_t bucket = 0; bucket < OCCUPANCY_BUCKETS; bucket++)
            prediction->found[bucket] = run->prediction.found[bucket];
    }
    return true;
}
