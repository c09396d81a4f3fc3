/* Synthetic traces, for the tests of fitting and of what is built on it. */
#pragma once

#include "control/compare/observation.h"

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

/* fit_from_trace and observe_trace on a file. They fail the test if it cannot be read. */
struct fit *fit_of_file(const char *path, const struct port_config *port);
void observe_file(const char *path, struct observation seen[], uint32_t count);
