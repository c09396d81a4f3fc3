/*
 * Chernoff bounds on overflow, for the queues that no chain describes.
 *
 * Give the link's remaining service time a weight of `theta`, and each waiting packet a weight of
 * at least `eta` that also pays for its own service. If arrivals add to exp(weight) no faster than
 * service takes from it, the queue gains n packets with a chance of at most exp(-eta * n).
 */
#include <math.h>
#include <stddef.h>

#include "model/queue.h"

/*
 * A meter limits bytes, and so packets only if all are taken as small. Where it is shared, it pays
 * what every size has in common, and the rest of a packet's weight goes with the offered traffic.
 */
enum meter_use { IGNORE_METERS, SHARE_EXCEEDED, TRUST_EXCEEDED, TRUST_ALL, METER_USES };

struct bound {
    const struct weir_queue *queue;
    uint32_t loaded;
    uint32_t lanes; /* those counted */
    double places;  /* that they must fill to lose a packet */
    uint32_t floor; /* the climb starts here, above the thresholds that are no higher */
    enum meter_use meters;
    double rate, slot; /* of all packets */
};

/* The weights that follow from one theta. */
struct weights {
    double service[WEIR_MAX_CLASSES];
    double theta, turns, head_start;
};

static double class_rate(const struct weir_class *class)
{
    return class->rate[WEIR_COMMITTED] + class->rate[WEIR_EXCESS];
}

/* ln E exp(theta * service). */
static double service_weight(const struct weir_queue *queue, const struct weir_class *class,
                             double theta)
{
    if (queue->exponential)
        return -log1p(-fmin(1, theta * weir_mean_time(class)));
    double sum = 0;
    for (uint32_t s = 0; s < class->size_count; s++)
        sum += class->sizes[s].share * expm1(theta * class->sizes[s].time);
    return log1p(sum);
}

static double longest_time(const struct bound *bound)
{
    double longest = 0;
    for (uint32_t c = 0; c < bound->queue->class_count; c++) {
        const struct weir_class *class = &bound->queue->classes[c];
        for (uint32_t s = 0; s < class->size_count && class_rate(class) > 0; s++)
            longest = fmax(longest, bound->queue->exponential ? weir_mean_time(class)
                                                              : class->sizes[s].time);
    }
    return longest;
}

/* How fast exp(weight) grows, given how fast it would with Poisson arrivals. */
static double growth(const struct bound *bound, double poisson)
{
    const struct weir_queue *queue = bound->queue;
    if (queue->arrivals == WEIR_SLOTTED)
        return queue->inputs * log1p(poisson * bound->slot / queue->inputs) / bound->slot;
    if (queue->arrivals == WEIR_POISSON || queue->off_time == 0)
        return poisson;
    const double peak = poisson * (1 + queue->off_time / queue->on_time);
    const double half = (1 / queue->on_time + 1 / queue->off_time - peak) / 2;
    const double root = sqrt(half * half + peak / queue->off_time);
    return half > 0 ? peak / queue->off_time / (root + half) : root - half;
}

/* What it is worth to start at the worst moment of a slot or an on period. */
static double phase_weight(const struct bound *bound, double theta)
{
    if (bound->queue->arrivals == WEIR_ON_OFF)
        return log1p(theta * bound->queue->off_time);
    return bound->queue->arrivals == WEIR_SLOTTED ? theta * bound->slot : 0;
}

static struct weights weigh(const struct bound *bound, double theta)
{
    const struct weir_queue *queue = bound->queue;
    struct weights weights = {.theta = theta};
    const double longest = theta * longest_time(bound);
    weights.head_start =
        phase_weight(bound, theta) + (queue->exponential ? -log1p(-fmin(1, longest)) : longest);

    /* Each packet also pays for its part of the turns that impatient classes take. */
    double shares = 0;
    for (uint32_t c = 0; c < queue->class_count; c++) {
        const struct weir_class *class = &queue->classes[c];
        if (!(bound->loaded & lanes_of_class(c)))
            continue;
        weights.service[c] = service_weight(queue, class, theta);
        if (!(bound->lanes & lanes_of_class(c)) && class->impatience) {
            shares += 1 / (class->impatience + 1.0);
            weights.turns += weights.service[c] / (class->impatience + 1.0);
            weights.head_start += 2 * weights.service[c];
        }
    }
    weights.turns = shares < 1 ? weights.turns / (1 - shares) : INFINITY;
    return weights;
}

/* The meter that limits what a class gets past the floor, if this bound leans on it. */
static const struct weir_bucket *bucket_of(const struct bound *bound,
                                           const struct weir_class *class, double rate)
{
    const struct weir_bucket *bucket =
        class->threshold <= bound->floor ? &class->committed : &class->passed;
    double offered = 0;
    for (uint32_t s = 0; s < class->size_count; s++)
        offered += rate * class->sizes[s].share * class->sizes[s].bytes;
    const bool used =
        bound->meters == TRUST_ALL || (bound->meters != IGNORE_METERS && offered > bucket->rate);
    return used && bucket->rate > 0 ? bucket : NULL;
}

/* What arrivals add to the weight. */
struct inflow {
    double poisson, steady, burst;
    double heaviest; /* of any one packet */
};

static void add_metered(const struct bound *bound, const struct weights *weights, uint32_t c,
                        double rate, double eta, struct inflow *inflow)
{
    const struct weir_class *class = &bound->queue->classes[c];
    const struct weir_bucket *bucket = bucket_of(bound, class, rate);
    const bool shared = bound->meters == SHARE_EXCEEDED;
    double packet[WEIR_MAX_SIZES], by_byte = shared ? INFINITY : 0;
    for (uint32_t s = 0; s < class->size_count; s++) {
        const double own =
            bound->queue->exponential ? weights->service[c] : weights->theta * class->sizes[s].time;
        packet[s] = fmax(eta, own + weights->turns);
        inflow->heaviest = fmax(inflow->heaviest, packet[s]);
        by_byte = (shared ? fmin : fmax)(by_byte, packet[s] / class->sizes[s].bytes);
    }
    for (uint32_t s = 0; s < class->size_count && shared; s++)
        inflow->poisson +=
            rate * class->sizes[s].share * expm1(packet[s] - by_byte * class->sizes[s].bytes);
    inflow->steady += bucket->rate * by_byte;
    inflow->burst += bucket->burst * by_byte;
}

/* The logarithm of the losses in one climb; infinite if arrivals outgrow service. */
static double climb_losses(const struct bound *bound, const struct weights *weights, double eta)
{
    struct inflow inflow = {.heaviest = eta};
    for (uint32_t c = 0; c < bound->queue->class_count; c++) {
        const struct weir_class *class = &bound->queue->classes[c];
        if (!(bound->lanes & lanes_of_class(c)))
            continue;
        const double rate =
            class->threshold <= bound->floor ? class->rate[WEIR_COMMITTED] : class_rate(class);
        const double weight = fmax(eta, weights->service[c] + weights->turns);
        inflow.heaviest = fmax(inflow.heaviest, weight);
        if (bucket_of(bound, class, rate))
            add_metered(bound, weights, c, rate, eta, &inflow);
        else if (rate > 0)
            inflow.poisson += rate * expm1(weight);
    }
    if (!(growth(bound, inflow.poisson) + inflow.steady <= weights->theta))
        return INFINITY;
    return weights->head_start + inflow.burst + (bound->floor + 1.0) * inflow.heaviest -
           bound->places * eta - log(expm1(eta));
}

static double climb_at(const struct bound *bound, double theta)
{
    const struct weights weights = weigh(bound, theta);
    double low = log(1e-12), high = log(60);
    for (int step = 0; step < 20; step++) {
        const double middle = (low + high) / 2;
        if (climb_losses(bound, &weights, exp(middle)) < INFINITY)
            low = middle;
        else
            high = middle;
    }
    return climb_losses(bound, &weights, exp(low));
}

/* In arrival order, whatever waits has arrived within the last `buffer` services. */
static double window_at(const struct bound *bound, double theta)
{
    const struct weights weights = weigh(bound, theta);
    double rate = 0, service = 0;
    for (uint32_t c = 0; c < bound->queue->class_count; c++) {
        const struct weir_class *class = &bound->queue->classes[c];
        service = fmax(service, weights.service[c]);
        if (has_lane(bound->lanes, c * WEIR_COLOURS + WEIR_EXCESS))
            rate += class_rate(class);
        else if (has_lane(bound->lanes, c * WEIR_COLOURS))
            rate += class->rate[WEIR_COMMITTED];
    }
    double low = 0, high = theta;
    for (int step = 0; step < 40; step++) {
        const double middle = (low + high) / 2;
        if (growth(bound, middle) <= theta)
            low = middle;
        else
            high = middle;
    }
    const double eta = log1p(low / rate);
    return phase_weight(bound, theta) + bound->queue->buffer * service - bound->places * eta -
           log(expm1(eta));
}

/* Both exponents fall and then rise with theta, or turn infinite; any theta gives a bound. */
static double minimise(double (*exponent)(const struct bound *, double), const struct bound *bound)
{
    double theta = 256 / longest_time(bound), best = INFINITY;
    for (int step = 0; step < 32; step++) {
        const double value = exponent(bound, theta / 2);
        if (best < INFINITY && !(value < best))
            break;
        theta /= 2;
        best = value < INFINITY ? value : INFINITY;
    }
    for (int step = 1; step < 12 && best < INFINITY; step++) {
        const double factor = exp2(ldexp(1, -step)), centre = theta;
        for (int side = 0; side < 2; side++) {
            const double candidate = side ? centre * factor : centre / factor;
            const double value = exponent(bound, candidate);
            if (value < best) {
                best = value;
                theta = candidate;
            }
        }
    }
    return best;
}

/* Tries a climb from the empty queue and from each threshold, with and without the meters. */
static double best_climb(struct bound bound)
{
    const struct weir_queue *queue = bound.queue;
    bool has_meter = false;
    for (uint32_t c = 0; c < queue->class_count; c++)
        has_meter |= queue->classes[c].committed.rate > 0;
    double best = INFINITY;
    for (uint32_t c = 0; c <= queue->class_count; c++) {
        bound.floor = c < queue->class_count ? queue->classes[c].threshold : 0;
        if (bound.floor >= queue->buffer)
            continue;
        for (bound.meters = 0; bound.meters < (has_meter ? METER_USES : 1); bound.meters++)
            best = fmin(best, minimise(climb_at, &bound));
    }
    return best;
}

/* Under pushout, a lane loses only while the buffer is full of lanes worth at least as much. */
static double pushout_exponent(struct bound bound, uint32_t lane)
{
    const struct weir_queue *queue = bound.queue;
    uint32_t levels[LANES], worthy = 0;
    const uint32_t count = weir_queue_levels(queue, levels);
    for (uint32_t level = 0; level < count && !has_lane(worthy, lane); level++)
        worthy |= levels[level];
    for (uint32_t c = 0; c < queue->class_count; c++)
        bound.places -= queue->classes[c].reserve;

    const uint32_t last = (LANES - 1 - (uint32_t)__builtin_clz(worthy)) / WEIR_COLOURS;
    if (queue->scheduler == WEIR_FIFO || !(bound.loaded & ~lanes_of_class(last))) {
        bound.lanes = worthy;
        return minimise(window_at, &bound);
    }
    bound.lanes = bound.loaded & lanes_through_class(last);
    return bound.lanes == bound.loaded ? INFINITY : best_climb(bound);
}

double weir_overflow_bound(const struct weir_queue *queue, uint32_t class_index,
                           enum weir_colour colour)
{
    if (!weir_queue_valid(queue) || class_index >= queue->class_count || colour >= WEIR_COLOURS)
        return INFINITY;
    const uint32_t lane = class_index * WEIR_COLOURS + colour;
    struct bound bound = {.queue = queue, .places = queue->buffer - 2.0};
    bound.lanes = bound.loaded = weir_loaded_lanes(queue);
    if (!has_lane(bound.loaded, lane))
        return 0;
    for (uint32_t c = 0; c < queue->class_count; c++) {
        bound.rate += class_rate(&queue->classes[c]);
        bound.slot += class_rate(&queue->classes[c]) * weir_mean_time(&queue->classes[c]);
    }
    bound.slot /= bound.rate;

    double exponent = best_climb(bound);
    if (queue->pushout != WEIR_PUSHOUT_OFF)
        exponent = fmin(exponent, pushout_exponent(bound, lane));
    /* Each climb begins with an arrival. */
    return bound.rate * fmax(exp(exponent), SMALLEST_LOSS);
}
