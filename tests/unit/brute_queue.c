#include "tests/unit/brute_queue.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LANES = 6, PLACES = 4, COUNTERS = 4, CODES = 7 * 7 * 7 * 7, STATES = CODES * COUNTERS };
enum { MOST_TICKS = 60, NONE = -1 };

struct line {
    int length, counter;
    int lanes[PLACES]; /* oldest first */
};

struct move {
    int to, lost; /* a state, and a lane or NONE */
};

struct chain {
    const struct weir_queue *queue;
    bool random_order;
    int count, index_of[STATES];
    struct line lines[STATES];
    struct move arrive[STATES][LANES];
    int serve[STATES][PLACES];
    double load, chance[LANES], ticks[MOST_TICKS];
    double weights[STATES], moving[STATES], next[STATES], ended[STATES];
};

static int state_of(struct chain *chain, struct line line)
{
    int code = 0;
    for (int i = 0; i < line.length; i++)
        code = code * 7 + line.lanes[i] + 1;
    int *index = &chain->index_of[code * COUNTERS + line.counter];
    if (!*index) {
        chain->lines[chain->count++] = line;
        *index = chain->count;
    }
    return *index - 1;
}

static int count_of(const struct line *line, int class)
{
    int count = 0;
    for (int i = 0; i < line->length; i++)
        count += line->lanes[i] / 2 == class;
    return count;
}

static struct line without(const struct chain *chain, struct line line, int place)
{
    memmove(&line.lanes[place], &line.lanes[place + 1],
            (size_t)(--line.length - place) * sizeof(int));
    if (!count_of(&line, (int)chain->queue->class_count - 1))
        line.counter = 0;
    return line;
}

static uint32_t cheapness(const struct weir_queue *queue, int lane)
{
    return (uint32_t)(lane % 2) * 1000 + queue->classes[lane / 2].loss_rank;
}

static struct move arrive(struct chain *chain, struct line line, int lane)
{
    const struct weir_queue *queue = chain->queue;
    const uint32_t occupancy = (uint32_t)line.length + (queue->arrivals == WEIR_POISSON);
    const struct move refused = {state_of(chain, line), lane};
    int lost = NONE;
    if (lane % 2 && occupancy > queue->classes[lane / 2].threshold)
        return refused;
    if (occupancy == queue->buffer) {
        int victim = NONE;
        for (int i = 0; i < line.length && queue->pushout != WEIR_PUSHOUT_OFF; i++) {
            const uint32_t bar = cheapness(queue, victim == NONE ? lane : line.lanes[victim]);
            const bool tie_goes = victim != NONE && queue->pushout == WEIR_PUSHOUT_NEWEST;
            if (cheapness(queue, line.lanes[i]) + tie_goes > bar)
                victim = i;
        }
        if (victim == NONE)
            return refused;
        lost = line.lanes[victim];
        line = without(chain, line, victim);
    }
    line.lanes[line.length++] = lane;
    return (struct move){state_of(chain, line), lost};
}

static int serve(struct chain *chain, struct line line, int drawn)
{
    const int last = (int)chain->queue->class_count - 1;
    const int impatience = (int)chain->queue->classes[last].impatience;
    if (chain->random_order)
        return state_of(chain, without(chain, line, drawn));
    int chosen = 0;
    for (int i = 1; i < line.length && chain->queue->scheduler == WEIR_PRIORITY; i++) {
        const int class = line.lanes[i] / 2, best = line.lanes[chosen] / 2;
        if (impatience && line.counter >= impatience ? class > best : class < best)
            chosen = i;
    }
    line.counter = impatience && line.lanes[chosen] / 2 != last ? line.counter + 1 : 0;
    return state_of(chain, without(chain, line, chosen));
}

static double chance_of_ticks(const struct weir_queue *queue, double load, int k)
{
    const double n = queue->inputs;
    if (queue->arrivals == WEIR_SLOTTED)
        return k > n ? 0
                     : tgamma(n + 1) / tgamma(k + 1) / tgamma(n - k + 1) * pow(load / n, k) *
                           pow(1 - load / n, n - k);
    if (queue->exponential)
        return pow(load / (1 + load), k) / (1 + load);
    double chance = 0;
    for (uint32_t s = 0; s < queue->classes[0].size_count; s++) {
        const struct weir_size *size = &queue->classes[0].sizes[s];
        chance += size->share * exp(-load * size->time) * pow(load * size->time, k) / tgamma(k + 1);
    }
    return chance;
}

static void explore(struct chain *chain)
{
    for (int lane = 0; lane < 2 * (int)chain->queue->class_count; lane++)
        chain->load += chain->chance[lane] = chain->queue->classes[lane / 2].rate[lane % 2];
    for (int lane = 0; lane < LANES; lane++)
        chain->chance[lane] /= chain->load;
    for (int k = 0; k < MOST_TICKS; k++)
        chain->ticks[k] = chance_of_ticks(chain->queue, chain->load, k);
    state_of(chain, (struct line){0});
    for (int s = 0; s < chain->count; s++) {
        for (int lane = 0; lane < LANES; lane++)
            if (chain->chance[lane] > 0)
                chain->arrive[s][lane] = arrive(chain, chain->lines[s], lane);
        for (int drawn = 0; drawn < chain->lines[s].length; drawn++)
            chain->serve[s][drawn] = serve(chain, chain->lines[s], drawn);
    }
}

/* One service or slot. `found` gets how many arrivals meet each state. */
static void run_service(struct chain *chain, double found[])
{
    const size_t bytes = (size_t)chain->count * sizeof(double);
    memcpy(chain->moving, chain->weights, bytes);
    memset(chain->ended, 0, bytes);
    memset(found, 0, bytes);
    double more = 1;
    for (int k = 0; k < MOST_TICKS && more > 1e-13; k++) {
        more -= chain->ticks[k];
        memset(chain->next, 0, bytes);
        for (int s = 0; s < chain->count; s++) {
            chain->ended[s] += chain->ticks[k] * chain->moving[s];
            found[s] += more * chain->moving[s];
            for (int lane = 0; lane < LANES; lane++)
                chain->next[chain->arrive[s][lane].to] += chain->moving[s] * chain->chance[lane];
        }
        memcpy(chain->moving, chain->next, bytes);
    }
    memset(chain->weights, 0, bytes);
    chain->weights[0] = chain->ended[0];
    for (int s = 1; s < chain->count; s++)
        for (int drawn = 0; drawn < chain->lines[s].length; drawn++)
            chain->weights[chain->serve[s][drawn]] += chain->ended[s] / chain->lines[s].length;
}

static struct brute_result sum_up(const struct chain *chain, const double found[])
{
    /* A Poisson queue that empties takes one more arrival, straight to the wire. */
    const bool poisson = chain->queue->arrivals == WEIR_POISSON;
    const double arrivals = chain->load + (poisson ? chain->ended[0] : 0);
    struct brute_result result = {0};
    for (int s = 0; s < chain->count; s++) {
        for (int lane = 0; lane < LANES; lane++) {
            const int lost = chain->arrive[s][lane].lost;
            if (chain->chance[lane] > 0 && lost != NONE)
                result.loss[lost / 2][lost % 2] +=
                    found[s] * chain->chance[lane] / (arrivals * chain->chance[lost]);
        }
        for (int c = 0; c < LANES / 2; c++) {
            const int count = count_of(&chain->lines[s], c);
            result.wait[c] += count * (poisson ? found[s] / chain->load : chain->weights[s]);
            result.held[c] += count * chain->ended[s];
        }
    }
    for (int c = 0; c < LANES / 2; c++)
        result.wait[c] /= arrivals * (chain->chance[2 * c] * (1 - result.loss[c][0]) +
                                      chain->chance[2 * c + 1] * (1 - result.loss[c][1]));
    return result;
}

struct brute_result brute_queue(const struct weir_queue *queue, bool random_order)
{
    static double found[STATES], before[STATES];
    struct chain *chain = calloc(1, sizeof *chain);
    if (!chain)
        abort();
    chain->queue = queue;
    chain->random_order = random_order;
    explore(chain);
    chain->weights[0] = 1;
    for (double change = 1; change > 1e-11;) {
        memcpy(before, chain->weights, (size_t)chain->count * sizeof(double));
        run_service(chain, found);
        change = 0;
        for (int s = 0; s < chain->count; s++)
            change += fabs(chain->weights[s] - before[s]);
    }
    const struct brute_result result = sum_up(chain, found);
    free(chain);
    return result;
}
