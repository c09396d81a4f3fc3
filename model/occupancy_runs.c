#include "model/occupancy_runs.h"

#include <float.h>
#include <math.h>

/* The logarithm of a run's sum of p. */
static long double log_mass(const struct run *run)
{
    const long double slope = fabsl(run->log_ratio);
    if (run->count == 1)
        return run->log_first;
    if (slope == 0)
        return run->log_first + logl(run->count);
    const long double largest = run->log_first + fmaxl(0, run->log_ratio) * (run->count - 1);
    return largest + logl(expm1l(-slope * run->count) / expm1l(-slope));
}

static double mean_level(const struct run *run)
{
    const long double n = run->count, slope = run->log_ratio;
    if (fabsl(slope * n) < 1e-4L)
        return (double)(run->first + (n - 1) / 2 + slope * (n * n - 1) / 12);
    const long double fall = fabsl(slope), depth = 1 / expm1l(fall) - n / expm1l(fall * n);
    return (double)(run->first + (slope < 0 ? depth : n - 1 - depth));
}

void weir_occupancy_normalise(struct weir_occupancy *occupancy)
{
    long double peak = -INFINITY, sum = 0;
    for (uint32_t r = 0; r < occupancy->count; r++)
        peak = fmaxl(peak, log_mass(&occupancy->runs[r]));
    for (uint32_t r = 0; r < occupancy->count; r++)
        sum += exp((double)(log_mass(&occupancy->runs[r]) - peak));
    const long double log_sum = peak + logl(sum);
    for (uint32_t r = 0; r < occupancy->count; r++)
        occupancy->runs[r].log_first -= log_sum;
}

/* Sums over a range of levels, each weighted by its p. */
struct sums {
    double chance, level, residual, load, load_by_level;
};

static struct sums sum_between(const struct weir_occupancy *occupancy, uint32_t least,
                               uint32_t most)
{
    struct sums sums = {0};
    for (uint32_t r = 0; r < occupancy->count && occupancy->runs[r].first <= most; r++) {
        const uint32_t last = occupancy->runs[r].first + occupancy->runs[r].count - 1;
        if (last < least || least > most)
            continue;
        struct run part = occupancy->runs[r];
        if (part.first < least) {
            part.log_first += part.log_ratio * (least - part.first);
            part.first = least;
        }
        part.count = (last < most ? last : most) - part.first + 1;
        const double mass = fmax(exp((double)log_mass(&part)), DBL_TRUE_MIN);
        const double level = mean_level(&part);
        sums.chance += mass;
        sums.level += mass * level;
        sums.residual += mass * part.residual;
        sums.load += mass * part.load;
        sums.load_by_level += mass * part.load * level;
    }
    return sums;
}

double weir_occupancy_between(const struct weir_occupancy *occupancy, uint32_t least, uint32_t most)
{
    return fmin(1, sum_between(occupancy, least, most).chance);
}

double weir_occupancy_mean(const struct weir_occupancy *occupancy)
{
    return sum_between(occupancy, 0, UINT32_MAX).level;
}

double weir_occupancy_waiting(const struct weir_occupancy *occupancy)
{
    const struct sums sums = sum_between(occupancy, occupancy->on_wire + 1, UINT32_MAX);
    return occupancy->on_wire ? sums.level - sums.chance : sums.load_by_level;
}

double weir_occupancy_work(const struct weir_occupancy *occupancy, uint32_t most)
{
    const struct sums sums = sum_between(occupancy, 1, most);
    return occupancy->on_wire ? sums.level - sums.chance + sums.residual : sums.level;
}

double weir_occupancy_starts(const struct weir_occupancy *occupancy, uint32_t waiting)
{
    const uint32_t level = waiting + occupancy->on_wire;
    const struct sums sums = sum_between(occupancy, level, level);
    return waiting ? sums.load : sums.chance * occupancy->first_starts;
}

uint32_t weir_occupancy_reach(const struct weir_occupancy *occupancy, double tail)
{
    const struct run *top = &occupancy->runs[occupancy->count - 1];
    uint32_t least = 0, most = top->first + top->count - 1;
    while (least < most) {
        const uint32_t middle = least + (most - least) / 2;
        if (weir_occupancy_between(occupancy, middle + 1, UINT32_MAX) <= tail)
            most = middle;
        else
            least = middle + 1;
    }
    return least;
}
