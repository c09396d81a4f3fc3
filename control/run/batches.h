/* A ratio of two sums with a 95% interval, from batches long enough to be independent. */
#pragma once

#include "control/run/figure.h"

enum { BATCHES = 32 };

struct batches {
    double part[BATCHES], whole[BATCHES];
};

double batches_total(const double values[BATCHES]);

/* For a mean such as a wait. NaN if `whole` is 0 throughout. */
struct figure batches_mean(const struct batches *batches);

/* For a share of counted events, which come about `cluster` at a time. None seen gives a bound. */
struct figure batches_share(const struct batches *batches, double cluster);

/* For a quantile of the whole, where each batch's ratio is its own quantile. */
struct figure batches_around(const struct batches *batches, double quantile);

/* Whether the second half is plainly unlike the first. */
bool batches_drift(const struct batches *batches);
