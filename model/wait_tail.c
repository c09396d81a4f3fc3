/*
 * A quantile of the wait, where the queue is long. An arrival that finds n packets waits for their
 * n services, and under priority for those that overtake it meanwhile. So many add up to nearly a
 * lognormal law, and the occupancy chain gives the chance of each n.
 */
#include <math.h>

#include "model/occupancy.h"

enum { SHORTEST_QUEUE = 40, BINS = 256 };

/* Packets that are lost, and so neither wait nor overtake, may be left out up to this share. */
#define SLIGHT_LOSS 0.005

struct mixture {
    double mean, variance; /* of the wait, for each packet found */
    double served;         /* the part of a service that is over when it is found */
    uint32_t count;
    double found[BINS], chance[BINS];
};

static double service_variance(const struct uniform_queue *uniform)
{
    double square = 0;
    for (uint32_t s = 0; s < uniform->size_count; s++)
        square += uniform->sizes[s].share * uniform->sizes[s].time * uniform->sizes[s].time;
    return fmax(0, (uniform->exponential ? 2 : 1) * square - 1);
}

static double share_above(const struct mixture *mixture, double wait)
{
    double above = 0, all = 0;
    for (uint32_t i = 0; i < mixture->count; i++) {
        const double found = mixture->found[i],
                     mean = fmax(found - mixture->served, 0.01) * mixture->mean;
        const double spread = log1p((found * mixture->variance + 0.1) / (mean * mean));
        above += mixture->chance[i] * erfc((log(wait / mean) + spread / 2) / sqrt(2 * spread)) / 2;
        all += mixture->chance[i];
    }
    return above / all;
}

static void fill_bins(const struct uniform_queue *uniform, const struct weir_occupancy *occupancy,
                      uint32_t class, uint32_t most, struct mixture *mixture)
{
    for (uint32_t first = 0; first <= most; first += most / BINS + 1) {
        const uint32_t last = first + most / BINS < most ? first + most / BINS : most;
        mixture->found[mixture->count] = (first + last) / 2.0;
        mixture->chance[mixture->count++] = weir_admitted(uniform, lanes_of_class(class), first) *
                                            weir_occupancy_between(occupancy, first, last);
    }
}

static bool order_is_known(const struct uniform_queue *uniform, uint32_t overtaking)
{
    const struct weir_queue *queue = uniform->queue;
    struct weir_occupancy *occupancy;
    if (weir_occupancy_of(uniform, ALL_LANES, &occupancy) != WEIR_OK)
        return false;
    const uint32_t usual = weir_occupancy_reach(occupancy, SLIGHT_LOSS);
    weir_occupancy_free(occupancy);
    const bool one_class = !(uniform->loaded & ~lanes_of_class(__builtin_ctz(uniform->loaded) / 2));
    if (queue->scheduler == WEIR_FIFO || one_class)
        return usual < uniform->buffer || queue->pushout == WEIR_PUSHOUT_OFF ||
               !(uniform->loaded & (uniform->loaded - 1));
    for (uint32_t c = 0; c < queue->class_count; c++)
        if (queue->classes[c].impatience)
            return false;
    return usual < uniform->buffer && weir_admitted(uniform, overtaking, 0) < 1 &&
           weir_admitted(uniform, ALL_LANES, usual) == weir_admitted(uniform, ALL_LANES, 0);
}

enum weir_status weir_long_wait_quantile(const struct weir_queue *queue, uint32_t class_index,
                                         double share, double *wait)
{
    struct uniform_queue uniform;
    enum weir_status status = weir_uniform_queue(queue, &uniform);
    if (status != WEIR_OK)
        return status;
    if (class_index >= queue->class_count || !(share >= 0.5 && share <= 0.9999))
        return WEIR_INVALID;
    const bool fifo = queue->scheduler == WEIR_FIFO;
    const uint32_t ahead = fifo ? ALL_LANES : lanes_through_class(class_index);
    const uint32_t overtaking = fifo ? 0 : ahead & ~lanes_of_class(class_index);
    if (!(uniform.loaded & lanes_of_class(class_index)) || !order_is_known(&uniform, overtaking))
        return WEIR_UNSUPPORTED;

    struct weir_occupancy *occupancy;
    if ((status = weir_occupancy_of(&uniform, ahead, &occupancy)) != WEIR_OK)
        return status;
    const double load = weir_admitted(&uniform, overtaking, 0), slowing = 1 / (1 - load);
    const double own = service_variance(&uniform);
    /* A slot's few inputs vary less than a Poisson stream. */
    const double arrivals = uniform.inputs ? 1 - load / uniform.inputs : 1;
    struct mixture mixture = {.mean = slowing,
                              .served = uniform.inputs ? 0 : (1 - own) / 2,
                              .variance =
                                  (own + load * (arrivals + own) * slowing) * slowing * slowing};
    const uint32_t reach = weir_occupancy_reach(occupancy, (1 - share) / 1000);
    const uint32_t most = reach < uniform.buffer ? reach : uniform.buffer - 1;
    fill_bins(&uniform, occupancy, class_index, most, &mixture);
    weir_occupancy_free(occupancy);

    double low = 0, high = (most + 1) * mixture.mean + 10 * sqrt(most * mixture.variance + 1);
    for (int step = 0; step < 30; step++)
        *(share_above(&mixture, (low + high) / 2) > 1 - share ? &low : &high) = (low + high) / 2;
    if (high < SHORTEST_QUEUE * mixture.mean)
        return WEIR_UNSUPPORTED;
    *wait = high * uniform.unit;
    return WEIR_OK;
}
