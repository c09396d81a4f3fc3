/* Values as people write them. An error says what is wrong; the caller adds the place. */
#pragma once

#include "dataplane/base/error.h"
#include "dataplane/engine/engine.h"

/* "0.25", "1e-9", "2.5 %"; never negative. */
bool parse_fraction(const char *text, double *value, struct error *error);

/* A whole number: "64", "64 packets", "1e6", "30M". */
bool parse_count(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error);

/* "1500", "1500 bytes", "15 kB", "64 KiB". */
bool parse_bytes(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error);

/* "5 ms", "10us", "2 min". A bare number is refused, except 0. */
bool parse_seconds(const char *text, double *seconds, struct error *error);

/* "100 Mbit/s", "8Mbps", "10 kpps". A bare number is refused, and so is 0. */
bool parse_rate(const char *text, struct rate *rate, struct error *error);

static inline double rate_per_second(struct rate rate)
{
    return (double)rate.milli / 1000;
}
