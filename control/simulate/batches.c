#include "control/simulate/batches.h"

#include <math.h>

/* Student's t for 95% and BATCHES - 1 degrees of freedom. */
static const double STUDENT = 2.04;

static double total(const double values[])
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

/*
 * The scatter between batches is that of some number of independent events. The interval is the
 * one for a Poisson count of that size: lopsided for a few, and the usual one for many.
 */
struct figure batches_mean(const struct batches *batches)
{
    const double part = total(batches->part), whole = total(batches->whole);
    struct figure figure = plain_figure(whole > 0 ? part / whole : NAN, METHOD_SIMULATED);
    double squares = 0;
    for (uint32_t b = 0; b < BATCHES; b++)
        squares += pow(batches->part[b] - figure.value * batches->whole[b], 2);
    if (!(squares > 0))
        return figure;
    const double events = part * part / (squares * BATCHES / (BATCHES - 1));
    figure.low *= gamma_quantile(events, -STUDENT);
    figure.high *= (events + 1) / events * gamma_quantile(events + 1, STUDENT);
    return figure;
}

struct figure batches_share(const struct batches *batches, double cluster)
{
    const double whole = total(batches->whole);
    if (whole > 0 && total(batches->part) == 0)
        return bound_figure(fmin(1, 3 * cluster / whole), METHOD_SIMULATED);
    struct figure figure = batches_mean(batches);
    if (figure.high > 1) {
        figure.high = 1;
        figure.value = fmin(1, figure.value);
        figure.low = fmin(1, figure.low);
    }
    return figure;
}
