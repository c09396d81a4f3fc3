/*
 * A. Ghanwani's dynamic priority queue for ATM nodes. Two queues are taken apart into M/G/1
 * queues whose service stretches by the slots that the other takes; n queues are n - 1 such pairs.
 */
#include <math.h>

#include "model/weir_model.h"

/* The high queue's wait. The low queue gets `low_share` of the slots while both are busy. */
static double high_wait(double high, double low, double low_share)
{
    /* The chance that the low queue takes a slot: the smaller root of equations 1 to 3. */
    const double product = low_share * low, half = (1 - (1 - low_share) * high + product) / 2;
    const double taken = product / (half + sqrt(fmax(0, half * half - product)));

    const double mean = 1 / (1 - taken), second_moment = (1 + taken) * mean * mean;
    return high * second_moment / (2 * (1 - high * mean)) + mean - 1;
}

enum weir_status weir_ghanwani(const double load[], const uint32_t impatience[], uint32_t count,
                               double wait[])
{
    double total = 0, shares = 0;
    for (uint32_t c = 0; c < count; c++) {
        if (!(load[c] >= 0))
            return WEIR_INVALID;
        total += load[c];
        shares += c > 0 && impatience[c] ? 1 / (impatience[c] + 1.0) : 0;
    }
    if (!count || shares >= 1)
        return WEIR_INVALID;
    if (total >= 1 - 1e-12)
        return WEIR_UNSUPPORTED;

    double high = 0, above = 0;
    for (uint32_t c = 0; c < count; c++) {
        high += load[c];
        /* With no class left below, this is the conservation law of equation 6. */
        const double through = high * high_wait(high, fmax(0, total - high), fmax(0, shares));
        wait[c] = load[c] > 0 ? (through - above) / load[c] : NAN;
        above = through;
        if (c + 1 < count && impatience[c + 1])
            shares -= 1 / (impatience[c + 1] + 1.0);
    }
    return WEIR_OK;
}
