/*
 * Waits per class. Under priority, a class's mean queue is that of the first g classes less that
 * of the first g - 1, and Little's law turns it into a wait, if pushout takes next to nothing.
 */
#include <math.h>

#include "model/priority_chain.h"
#include "model/solve.h"

#define NEGLIGIBLE 1e-9

static uint32_t highest_admitted(const struct uniform_queue *uniform, uint32_t lane)
{
    return uniform->threshold[lane] < uniform->buffer ? uniform->threshold[lane]
                                                      : uniform->buffer - 1;
}

static bool seldom_evicted(const struct problem *problem, uint32_t lanes)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        if (has_lane(lanes, lane) && problem->evicted[lane] > NEGLIGIBLE)
            return false;
    return true;
}

/* The load of a class that finds room. */
static double room_for(const struct problem *problem, uint32_t class)
{
    double load = 0;
    for (uint32_t lane = class * WEIR_COLOURS; lane < (class + 1) * WEIR_COLOURS; lane++)
        load += problem->uniform.load[lane] *
                weir_occupancy_between(problem->occupancy, 0,
                                       highest_admitted(&problem->uniform, lane));
    return load;
}

static void set_wait(const struct problem *problem, uint32_t class, double services,
                     struct weir_answer *answer)
{
    if (isfinite(services))
        answer->classes[class].wait =
            (struct weir_figure){services * problem->uniform.unit, WEIR_EXACT};
}

/* A packet waits for the work that it finds. */
static void solve_fifo(const struct problem *problem, struct weir_answer *answer)
{
    const struct uniform_queue *uniform = &problem->uniform;
    for (uint32_t c = 0; c < uniform->queue->class_count; c++) {
        double work = 0;
        for (uint32_t lane = c * WEIR_COLOURS; lane < (c + 1) * WEIR_COLOURS; lane++)
            work += uniform->load[lane] *
                    weir_occupancy_work(problem->occupancy, highest_admitted(uniform, lane));
        if (room_for(problem, c) > 1e-280)
            set_wait(problem, c, work / room_for(problem, c), answer);
    }
}

/*
 * How often the classes after `class` are passed over before their turn: 0 for always. Fails if
 * one counter cannot stand for them. The first class's own counter never changes a choice then.
 */
static bool find_impatience(const struct uniform_queue *uniform, uint32_t class,
                            uint32_t *impatience)
{
    uint32_t seen = 0, after = 0, impatient = 0;
    *impatience = 0;
    for (uint32_t c = 0; c < uniform->queue->class_count; c++) {
        if (!(uniform->loaded & lanes_of_class(c)))
            continue;
        const uint32_t own = seen++ ? uniform->queue->classes[c].impatience : 0;
        impatient += own > 0;
        after += c > class;
        if (c > class && own)
            *impatience = own;
    }
    return !*impatience || (after == 1 && impatient == 1);
}

static bool seldom_lost(const struct problem *problem)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        if (has_lane(problem->uniform.loaded, lane) &&
            weir_occupancy_between(problem->occupancy,
                                   highest_admitted(&problem->uniform, lane) + 1,
                                   UINT32_MAX) > NEGLIGIBLE / 1000)
            return false;
    return true;
}

/* The mean number waiting in the classes up to `class`, or NaN. */
static double waiting_through(const struct problem *problem, uint32_t class, double budget)
{
    const struct uniform_queue *uniform = &problem->uniform;
    const uint32_t lanes = uniform->loaded & lanes_through_class(class);
    uint32_t impatience;
    if (lanes == uniform->loaded)
        return weir_occupancy_waiting(problem->occupancy);
    if (!find_impatience(uniform, class, &impatience))
        return NAN;

    struct isolated isolated;
    if ((!impatience && seldom_lost(problem)) ||
        (problem->evicts && weir_rules_isolate(problem, lanes)))
        return weir_solve_isolated(problem, lanes, &isolated) ? isolated.waiting : NAN;
    double waiting;
    if (seldom_evicted(problem, ALL_LANES) &&
        weir_priority_waiting(uniform, problem->occupancy, lanes, impatience, budget, &waiting) ==
            WEIR_OK)
        return waiting;
    return NAN;
}

static void solve_priority(const struct problem *problem, uint32_t classes,
                           struct weir_answer *answer)
{
    const struct uniform_queue *uniform = &problem->uniform;
    double above = 0;
    for (uint32_t c = 0; c < uniform->queue->class_count; c++) {
        if (!(uniform->loaded & lanes_of_class(c)))
            continue;
        const double through = waiting_through(problem, c, problem->budget / (classes - 1));
        double sent = room_for(problem, c);
        if (problem->evicts) {
            sent = 0;
            for (uint32_t colour = 0; colour < WEIR_COLOURS; colour++)
                if (has_lane(uniform->loaded, c * WEIR_COLOURS + colour))
                    sent += uniform->load[c * WEIR_COLOURS + colour] *
                            (1 - answer->classes[c].loss[colour].value);
        }
        /* A class that is next to absent vanishes in the rounding of the difference. */
        if (seldom_evicted(problem, lanes_of_class(c)) && through - above >= 1e-6 * through &&
            sent > 1e-6 * weir_admitted(uniform, ALL_LANES, 0))
            set_wait(problem, c, (through - above) / sent, answer);
        above = through;
    }
}

void weir_solve_waits(const struct problem *problem, struct weir_answer *answer)
{
    const struct weir_queue *queue = problem->uniform.queue;
    uint32_t classes = 0;
    for (uint32_t c = 0; c < queue->class_count; c++)
        classes += (problem->uniform.loaded & lanes_of_class(c)) != 0;
    if (queue->scheduler == WEIR_PRIORITY && classes > 1)
        solve_priority(problem, classes, answer);
    else if (seldom_evicted(problem, ALL_LANES))
        solve_fifo(problem, answer);
}
