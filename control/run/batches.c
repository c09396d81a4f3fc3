#include "control/run/batches.h"

#include <math.h>

/* Student's t for 95% and BATCHES - 1 degrees of freedom. */
static const double STUDENT = 2.04;

double batches_total(const double values[BATCHES])
{
    double sum = 0;
    for (uint32_t b = 0; b < BATCHES; b++)
        sum += values[b];
    return sum;
}

/* Wilson and Hilferty's quantile of a gamma law, as a multiple of its mean. */
static double gamma_quantile(double shape, double deviations)
{
    return pow(fmax(0, 1 - 1 / (9 * shape) + deviations / (3 * sqrt(shape))), 3);
}

/* The variance of the sum of `part`, were `whole` fixed. */
static double variance(const struct batches *batches, double ratio)
{
    double squares = 0, neighbours = 0, before = 0;
    for (uint32_t b = 0; b < BATCHES; b++) {
        const double residual = batches->part[b] - ratio * batches->whole[b];
        squares += residual * residual;
        neighbours += residual * before;
        before = residual;
    }
    /* Batches that are plainly too short to be independent count as fewer. */
    const double correlation = neighbours / squares;
    const double widening = correlation > 0.3 ? (1 + correlation) / (1 - correlation) : 1;
    return squares * widening * BATCHES / (BATCHES - 1);
}

/*
 * The scatter between batches is that of some number of independent events. The interval is the
 * one for a Poisson count of that size: lopsided for a few, and the usual one for many.
 */
struct figure batches_mean(const struct batches *batches)
{
    const double part = batches_total(batches->part), whole = batches_total(batches->whole);
    struct figure figure = plain_figure(whole > 0 ? part / whole : NAN, METHOD_SIMULATED);
    const double events = part * part / variance(batches, figure.value);
    if (!isfinite(events))
        return figure;
    figure.low *= gamma_quantile(events, -STUDENT);
    figure.high *= (events + 1) / events * gamma_quantile(events + 1, STUDENT);
    return figure;
}

struct figure batches_share(const struct batches *batches, double cluster)
{
    const double whole = batches_total(batches->whole);
    if (whole > 0 && batches_total(batches->part) == 0)
        return bound_figure(fmin(1, 3 * cluster / whole), METHOD_SIMULATED);
    struct figure figure = batches_mean(batches);
    if (figure.high > 1) {
        figure.high = 1;
        figure.value = fmin(1, figure.value);
        figure.low = fmin(1, figure.low);
    }
    return figure;
}

struct figure batches_around(const struct batches *batches, double quantile)
{
    const double margin =
        STUDENT * sqrt(variance(batches, quantile)) / batches_total(batches->whole);
    return (struct figure){quantile, METHOD_SIMULATED, false, fmax(quantile - margin, 0),
                           quantile + margin};
}

bool batches_drift(const struct batches *batches)
{
    double means[2], doubt = 0;
    for (uint32_t half = 0; half < 2; half++) {
        struct batches some = {0};
        for (uint32_t b = half * BATCHES / 2; b < (half + 1) * BATCHES / 2; b++) {
            some.part[b] = batches->part[b];
            some.whole[b] = batches->whole[b];
        }
        const double whole = batches_total(some.whole);
        means[half] = batches_total(some.part) / whole;
        for (uint32_t b = 0; b < BATCHES; b++)
            doubt += pow((some.part[b] - means[half] * some.whole[b]) / whole, 2);
    }
    return fabs(means[1] - means[0]) > fmax(5 * sqrt(doubt), 0.05 * (means[0] + means[1]));
}
