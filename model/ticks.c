#include "model/ticks.h"

#include <math.h>
#include <stdlib.h>

/* Adds a law in which chance(k + 1) = chance(k) * (a + b / (k + 1)), as all three here are. */
static bool add_law(struct ticks *ticks, long double chance, long double a, long double b,
                    long double mean, long double cutoff)
{
    uint32_t k = 0;
    for (; k <= mean + 1 || chance > cutoff; k++) {
        if (k == MAX_TICKS)
            return false;
        ticks->exactly[k] += chance;
        chance *= fmaxl(0, a + b / (k + 1));
    }
    if (k > ticks->count)
        ticks->count = k;
    return true;
}

static bool add_binomial(struct ticks *ticks, uint32_t inputs, long double cutoff)
{
    const long double busy = ticks->load / inputs;
    if (busy > 1 - 1e-12L) {
        if (inputs >= MAX_TICKS)
            return false;
        ticks->exactly[inputs] = 1;
        ticks->count = inputs + 1;
        return true;
    }
    const long double odds = busy / (1 - busy), none = expl(inputs * log1pl(-busy));
    if (!(none > 0) || !add_law(ticks, none, -odds, odds * (inputs + 1.0L), ticks->load, cutoff))
        return false;
    if (ticks->count > inputs + 1)
        ticks->count = inputs + 1;
    return true;
}

static bool add_services(struct ticks *ticks, const struct uniform_queue *uniform,
                         long double cutoff)
{
    for (uint32_t s = 0; s < uniform->size_count; s++) {
        const long double mean = ticks->load * uniform->sizes[s].time;
        const long double share = uniform->sizes[s].share;
        if (uniform->exponential
                ? !add_law(ticks, share / (1 + mean), mean / (1 + mean), 0, 0, cutoff)
                : !add_law(ticks, share * expl(-mean), 0, mean, mean, cutoff))
            return false;
    }
    return true;
}

enum weir_status weir_ticks(const struct uniform_queue *uniform, double load, long double cutoff,
                            struct ticks **ticks)
{
    struct ticks *law = calloc(1, sizeof *law);
    if (!law)
        return WEIR_NO_MEMORY;
    law->load = load;
    if (load > MAX_TICKS || !(uniform->inputs ? add_binomial(law, uniform->inputs, cutoff)
                                              : add_services(law, uniform, cutoff))) {
        free(law);
        return WEIR_TOO_LARGE;
    }
    long double more = 0;
    for (uint32_t k = law->count; k-- > 0;) {
        law->dwell[k] = more / load;
        more += law->exactly[k];
    }
    *ticks = law;
    return WEIR_OK;
}
