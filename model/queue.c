#include "model/queue.h"

#include <math.h>

const char *weir_status_text(enum weir_status status)
{
    static const char *const texts[] = {
        [WEIR_OK] = "done",
        [WEIR_INVALID] = "an argument is out of range",
        [WEIR_UNSUPPORTED] = "the method does not describe this queue",
        [WEIR_TOO_LARGE] = "the problem is too large for the method",
        [WEIR_NO_MEMORY] = "out of memory",
        [WEIR_UNREACHABLE] = "no setting meets the target",
    };
    return (unsigned)status <= WEIR_UNREACHABLE ? texts[status] : "unknown status";
}

static bool is_amount(double value)
{
    return isfinite(value) && value >= 0;
}

static bool class_valid(const struct weir_class *class)
{
    if (class->size_count > WEIR_MAX_SIZES)
        return false;
    double shares = 0;
    for (uint32_t s = 0; s < class->size_count; s++) {
        const struct weir_size *size = &class->sizes[s];
        if (!is_amount(size->time) || size->time == 0 || !is_amount(size->share))
            return false;
        shares += size->share;
    }
    return fabs(shares - 1) < 1e-6 && is_amount(class->rate[WEIR_COMMITTED]) &&
           is_amount(class->rate[WEIR_EXCESS]);
}

bool weir_queue_valid(const struct weir_queue *queue)
{
    if (!queue->buffer || queue->buffer > INT32_MAX || !queue->class_count ||
        queue->class_count > WEIR_MAX_CLASSES)
        return false;
    double load = 0;
    for (uint32_t c = 0; c < queue->class_count; c++) {
        const struct weir_class *class = &queue->classes[c];
        if (!class_valid(class))
            return false;
        load += (class->rate[WEIR_COMMITTED] + class->rate[WEIR_EXCESS]) * weir_mean_time(class);
    }
    if (queue->arrivals == WEIR_SLOTTED)
        return queue->inputs > 0 && load <= queue->inputs * (1 + 1e-9);
    return queue->arrivals != WEIR_ON_OFF || (queue->on_time > 0 && is_amount(queue->off_time));
}

void weir_answer_clear(struct weir_answer *answer)
{
    const struct weir_figure unknown = {NAN, WEIR_UNKNOWN};
    for (uint32_t lane = 0; lane < LANES; lane++)
        *lane_loss(answer, lane) = answer->classes[lane / WEIR_COLOURS].wait = unknown;
    answer->waiting = unknown;
}

struct weir_figure weir_loss_figure(double loss, enum weir_quality quality)
{
    if (loss > 0 && loss < SMALLEST_LOSS)
        return (struct weir_figure){SMALLEST_LOSS, WEIR_UPPER_BOUND};
    return (struct weir_figure){fmin(loss, 1), quality};
}

double weir_mean_time(const struct weir_class *class)
{
    double mean = 0;
    for (uint32_t s = 0; s < class->size_count; s++)
        mean += class->sizes[s].time * class->sizes[s].share;
    return mean;
}

uint32_t weir_loaded_lanes(const struct weir_queue *queue)
{
    uint32_t lanes = 0;
    for (uint32_t lane = 0; lane < queue->class_count * WEIR_COLOURS; lane++) {
        const struct weir_class *class = &queue->classes[lane / WEIR_COLOURS];
        const bool metered = class->committed.rate > 0 && class->rate[WEIR_COMMITTED] > 0;
        if (class->rate[lane % WEIR_COLOURS] > 0 || metered)
            lanes |= 1u << lane;
    }
    return lanes;
}

uint32_t weir_queue_levels(const struct weir_queue *queue, uint32_t levels[WEIR_MAX_LEVELS])
{
    uint32_t lanes = levels[0] = weir_loaded_lanes(queue), count = 0;
    if (queue->pushout == WEIR_PUSHOUT_OFF)
        return lanes != 0;
    for (; lanes; lanes &= ~levels[count++]) {
        uint64_t best = UINT64_MAX;
        levels[count] = 0;
        for (uint32_t lane = 0; lane < LANES; lane++) {
            if (!has_lane(lanes, lane))
                continue;
            const uint64_t rank = (uint64_t)(lane % WEIR_COLOURS) << 32 |
                                  queue->classes[lane / WEIR_COLOURS].loss_rank;
            if (rank > best)
                continue;
            levels[count] = (rank == best ? levels[count] : 0) | 1u << lane;
            best = rank;
        }
    }
    return count;
}

static void add_size(struct uniform_queue *uniform, double time, double share)
{
    uint32_t s = 0;
    while (s < uniform->size_count && fabs(uniform->sizes[s].time / time - 1) > 1e-12)
        s++;
    if (s == uniform->size_count) {
        uniform->sizes[uniform->size_count].time = time;
        uniform->sizes[uniform->size_count++].share = 0;
    }
    uniform->sizes[s].share += share;
}

/* Adds a class's sizes to the mix, and tells whether that left the mix as it was. */
static bool mix_in(struct uniform_queue *uniform, const struct weir_class *class, double weight,
                   double weight_before)
{
    double before[WEIR_MAX_CLASSES * WEIR_MAX_SIZES] = {0};
    for (uint32_t s = 0; s < uniform->size_count; s++)
        before[s] = uniform->sizes[s].share;
    if (uniform->exponential)
        add_size(uniform, weir_mean_time(class), weight);
    for (uint32_t s = 0; s < class->size_count && !uniform->exponential; s++)
        add_size(uniform, class->sizes[s].time, weight * class->sizes[s].share);

    for (uint32_t s = 0; s < uniform->size_count && weight_before > 0; s++)
        if (fabs(before[s] / weight_before - uniform->sizes[s].share / (weight_before + weight)) >
            1e-12)
            return false;
    return true;
}

/* Mixes all classes' sizes by their packet rates. Returns whether the classes are alike. */
static bool mix_sizes(struct uniform_queue *uniform)
{
    const struct weir_queue *queue = uniform->queue;
    double total = 0;
    bool alike = true;
    for (uint32_t c = 0; c < queue->class_count; c++) {
        const struct weir_class *class = &queue->classes[c];
        double weight = class->rate[WEIR_COMMITTED] + class->rate[WEIR_EXCESS];
        if (!uniform->loaded && c == 0)
            weight = 1;
        if (weight > 0)
            alike &= mix_in(uniform, class, weight, total);
        total += weight;
    }
    for (uint32_t s = 0; s < uniform->size_count; s++) {
        uniform->sizes[s].share /= total;
        uniform->unit += uniform->sizes[s].time * uniform->sizes[s].share;
    }
    for (uint32_t s = 0; s < uniform->size_count; s++)
        uniform->sizes[s].time /= uniform->unit;
    return alike;
}

enum weir_status weir_uniform_queue(const struct weir_queue *queue, struct uniform_queue *uniform)
{
    if (!weir_queue_valid(queue))
        return WEIR_INVALID;
    *uniform = (struct uniform_queue){.queue = queue,
                                      .buffer = queue->buffer,
                                      .inputs = queue->arrivals == WEIR_SLOTTED ? queue->inputs : 0,
                                      .loaded = weir_loaded_lanes(queue),
                                      .exponential = queue->exponential};
    const bool alike = mix_sizes(uniform);

    /* A FIFO that treats all arrivals the same serves a mix of sizes in random order. */
    bool blind = queue->scheduler == WEIR_FIFO && queue->pushout == WEIR_PUSHOUT_OFF;
    for (uint32_t lane = 0; lane < queue->class_count * WEIR_COLOURS; lane++) {
        const struct weir_class *class = &queue->classes[lane / WEIR_COLOURS];
        uniform->load[lane] = class->rate[lane % WEIR_COLOURS] * uniform->unit;
        uniform->threshold[lane] =
            lane % WEIR_COLOURS == WEIR_EXCESS ? class->threshold : WEIR_NO_THRESHOLD;
        if (!has_lane(uniform->loaded, lane))
            continue;
        if (class->committed.rate > 0)
            return WEIR_UNSUPPORTED;
        blind &= uniform->threshold[lane] >= queue->buffer - 1;
    }
    const bool uneven_slots = uniform->inputs && (uniform->exponential || uniform->size_count > 1);
    if (queue->arrivals == WEIR_ON_OFF || uneven_slots || !(alike || blind))
        return WEIR_UNSUPPORTED;
    return WEIR_OK;
}

double weir_admitted(const struct uniform_queue *uniform, uint32_t lanes, uint32_t occupancy)
{
    double load = 0;
    for (lanes &= uniform->loaded; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        if (occupancy <= uniform->threshold[lane])
            load += uniform->load[lane];
    }
    return load;
}

enum weir_status weir_least(enum weir_status (*test)(const void *context, uint32_t value),
                            const void *context, uint32_t least, uint32_t most, uint32_t *value)
{
    /* Small values are the cheap ones to try, so the search comes from below. */
    enum weir_status status;
    *value = least;
    while ((status = test(context, *value)) == WEIR_UNREACHABLE && *value < most) {
        least = *value + 1;
        *value = *value < most / 2 ? 2 * *value + 1 : most;
    }
    while (status == WEIR_OK && least < *value) {
        const uint32_t middle = least + (*value - least) / 2;
        const enum weir_status verdict = test(context, middle);
        if (verdict == WEIR_OK)
            *value = middle;
        else if (verdict == WEIR_UNREACHABLE)
            least = middle + 1;
        else
            status = verdict;
    }
    return status;
}
