/* Synthetic traces, for the tests of fitting and of what is built on it. */
#pragma once

#include <stdint.h>

/* Bursts that start as a Poisson stream, or at even steps. Rates are packets a second. */
struct bursts {
    const char *class_and_colour; /* as a trace has them */
    uint32_t length;
    double rate, peak;
    double packets; /* in a burst, on average */
    enum { BURST_FIXED, BURST_GEOMETRIC, BURST_HEAVY_TAILED } size;
    int periodic;
};

/* A text trace of the streams together. The path is good until the program ends. */
const char *bursty_trace(const struct bursts streams[], uint32_t count, double seconds,
                         uint64_t seed);
