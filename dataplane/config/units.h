/* Rates and limits as people write them. An error says what is wrong; the caller adds the place. */
#pragma once

#include "dataplane/base/quantity.h"
#include "dataplane/engine/engine.h"

/* "100 Mbit/s", "8Mbps", "10 kpps". A bare number is refused, and so is 0. */
bool parse_rate(const char *text, struct rate *rate, struct error *error);

/* "100 packets" or just "100", "96 kB", "20 ms". */
bool parse_limit(const char *text, struct limit *limit, struct error *error);

static inline double rate_per_second(struct rate rate)
{
    return (double)rate.milli / 1000;
}
