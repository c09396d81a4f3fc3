/*
 * S. Bergida and Y. Shavitt, "Analysis of Shared Memory Priority Queues with Two Discard Levels".
 *
 * The geometric sums of equations 2 to 5 are the occupancy chain's runs, which also hold at a load
 * of 1 and beyond the range of a double. Two slips are mended: the last factor of equation 3 takes
 * the restricted load, and the packet in service does not count as waiting in equations 13 to 15.
 */
#include <math.h>

#include "model/occupancy.h"

enum { ENDLESS = INT32_MAX };

/* The queue as the paper sees it: Poisson arrivals, and one exponential law of service. */
static void idealise(const struct weir_queue *queue, struct weir_queue *ideal)
{
    double rate = 0, load = 0;
    for (uint32_t c = 0; c < queue->class_count; c++) {
        const struct weir_class *class = &queue->classes[c];
        rate += class->rate[WEIR_COMMITTED] + class->rate[WEIR_EXCESS];
        load += (class->rate[WEIR_COMMITTED] + class->rate[WEIR_EXCESS]) * weir_mean_time(class);
    }
    *ideal = (struct weir_queue){.buffer = queue->buffer,
                                 .scheduler = WEIR_PRIORITY,
                                 .exponential = true,
                                 .class_count = queue->class_count};
    for (uint32_t c = 0; c < queue->class_count; c++) {
        const struct weir_class *class = &queue->classes[c];
        ideal->classes[c] = (struct weir_class){
            .rate = {class->rate[WEIR_COMMITTED], class->rate[WEIR_EXCESS]},
            .threshold = class->threshold,
            .size_count = 1,
            .sizes = {{.time = rate > 0 ? load / rate : weir_mean_time(class), .share = 1}}};
    }
}

static double accepted_load(const struct uniform_queue *uniform,
                            const struct weir_occupancy *occupancy, uint32_t class)
{
    double load = 0;
    for (uint32_t lane = class * WEIR_COLOURS; lane < (class + 1) * WEIR_COLOURS; lane++) {
        const uint32_t threshold = uniform->threshold[lane], last = uniform->buffer - 1;
        load += uniform->load[lane] *
                weir_occupancy_between(occupancy, 0, threshold < last ? threshold : last);
    }
    return load;
}

/* Equation 12 for the first g classes together; the last class takes what is left (13 to 15). */
static enum weir_status approximate_waits(const struct weir_queue *ideal,
                                          struct weir_answer *answer)
{
    struct uniform_queue uniform;
    struct weir_occupancy *occupancy;
    enum weir_status status = weir_uniform_queue(ideal, &uniform);
    if (status != WEIR_OK)
        return status;
    if (weir_admitted(&uniform, ALL_LANES, ENDLESS) < 1 - 1e-9)
        uniform.buffer = ENDLESS;
    if ((status = weir_occupancy_of(&uniform, ALL_LANES, &occupancy)) != WEIR_OK)
        return status;

    const double busy = weir_occupancy_between(occupancy, 1, UINT32_MAX);
    const double waiting = weir_occupancy_waiting(occupancy);
    double upper_load = 0, upper_waiting = 0;
    for (uint32_t c = 0; c < ideal->class_count; c++) {
        const double load = accepted_load(&uniform, occupancy, c);
        upper_load += load;
        double through = waiting;
        if (uniform.loaded & ~lanes_through_class(c) && upper_load < 1)
            through = fmin(waiting, upper_load * busy / (1 - upper_load));
        if (load > 0)
            answer->classes[c].wait = (struct weir_figure){
                (through - upper_waiting) / load * uniform.unit, WEIR_APPROXIMATE};
        upper_waiting = through;
    }
    weir_occupancy_free(occupancy);
    return WEIR_OK;
}

enum weir_status weir_bergida_shavitt_queue(const struct weir_queue *queue,
                                            struct weir_answer *answer)
{
    if (!weir_queue_valid(queue))
        return WEIR_INVALID;
    struct weir_queue ideal;
    idealise(queue, &ideal);
    const enum weir_status status = weir_solve(&ideal, WEIR_SKIP_WAITS, answer);
    return status == WEIR_OK ? approximate_waits(&ideal, answer) : status;
}

static enum weir_status solve_system(const struct weir_discard *system, bool exact,
                                     struct weir_discard_result *result)
{
    const struct weir_size unit = {.time = 1, .share = 1};
    const struct weir_queue queue = {
        .buffer = system->buffer,
        .scheduler = WEIR_PRIORITY,
        .exponential = true,
        .class_count = 2,
        .classes = {{.rate = {system->high, system->excess},
                     .threshold = system->threshold,
                     .size_count = 1,
                     .sizes = {unit}},
                    {.rate = {system->low}, .size_count = 1, .sizes = {unit}}}};
    struct weir_answer answer;
    struct weir_occupancy *occupancy;
    enum weir_status status =
        exact ? weir_solve(&queue, 0, &answer) : weir_bergida_shavitt_queue(&queue, &answer);
    if (status != WEIR_OK || (status = weir_occupancy_solve(&queue, &occupancy)) != WEIR_OK)
        return status;
    *result =
        (struct weir_discard_result){.idle = weir_occupancy_between(occupancy, 0, 0),
                                     .committed_loss = answer.classes[0].loss[WEIR_COMMITTED].value,
                                     .excess_loss = answer.classes[0].loss[WEIR_EXCESS].value,
                                     .high_wait = answer.classes[0].wait.value,
                                     .low_wait = answer.classes[1].wait.value};
    weir_occupancy_free(occupancy);
    return system->high + system->excess > 0 && isnan(result->high_wait) ? WEIR_TOO_LARGE : WEIR_OK;
}

enum weir_status weir_bergida_shavitt(const struct weir_discard *system,
                                      struct weir_discard_result *result)
{
    return solve_system(system, false, result);
}

enum weir_status weir_bergida_shavitt_exact(const struct weir_discard *system,
                                            struct weir_discard_result *result)
{
    return solve_system(system, true, result);
}

struct design {
    struct weir_discard system;
    double max_loss, max_low_wait;
};

/* Passes at the first threshold that carries enough, or after which the wait is too long. */
static enum weir_status try_threshold(const void *context, uint32_t threshold)
{
    const struct design *design = context;
    struct weir_discard system = design->system;
    struct weir_discard_result here, next;
    system.threshold = threshold;
    enum weir_status status = weir_bergida_shavitt(&system, &here);
    system.threshold++;
    if (status != WEIR_OK || (status = weir_bergida_shavitt(&system, &next)) != WEIR_OK)
        return status;
    const double most = fmin(system.excess, 1 - system.high - system.low);
    const bool enough = system.excess * (1 - here.excess_loss) >= 0.99 * most;
    return enough || next.low_wait > design->max_low_wait ? WEIR_OK : WEIR_UNREACHABLE;
}

static enum weir_status try_buffer(const void *context, uint32_t buffer)
{
    const struct design *design = context;
    struct weir_discard system = design->system;
    struct weir_discard_result result;
    system.buffer = buffer;
    const enum weir_status status = weir_bergida_shavitt(&system, &result);
    if (status != WEIR_OK)
        return status;
    return result.committed_loss > design->max_loss || result.low_wait > design->max_low_wait
               ? WEIR_UNREACHABLE
               : WEIR_OK;
}

enum weir_status weir_bergida_shavitt_design(struct weir_discard *system, double max_loss,
                                             double max_low_wait)
{
    if (system->high + system->low >= 1)
        return WEIR_UNREACHABLE;
    struct design design = {*system, max_loss, max_low_wait};
    design.system.buffer = ENDLESS;
    uint32_t threshold, buffer;
    enum weir_status status = weir_least(try_threshold, &design, 0, ENDLESS / 2, &threshold);
    if (status != WEIR_OK)
        return status;
    design.system.threshold = threshold;
    if ((status = weir_least(try_buffer, &design, threshold + 1, ENDLESS, &buffer)) != WEIR_OK)
        return status;
    system->threshold = threshold;
    system->buffer = buffer;
    return WEIR_OK;
}
