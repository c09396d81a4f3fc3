/* Watches the running forwarder for an interval. */
#pragma once

#include "control/cli/command.h"
#include "control/compare/observation.h"

// clang-format off
#define OPTION_INTERVAL {"interval", "TIME", "how long to measure the forwarder (5 s)", 0}
// clang-format on

struct measurement {
    struct config *config; /* as it ran */
    uint32_t count;
    struct observation *ports;
    /* These two are set beforehand. */
    bool quiet; /* shows no progress */
    enum { RECORD_NEVER, RECORD_IF_NEEDED, RECORD_ALWAYS } recording;
    bool disturbed; /* the config changed, or a profile started afresh, before the end */
};

/*
 * Measures for --interval the port that --port names, or else every port with a buffer. After
 * catch_interrupts, Ctrl-C ends the interval early. A disturbance is STATUS_FAILED.
 */
enum status measure(const struct invocation *call, struct measurement *measurement,
                    struct error *error);

/* The same for a command that needs one port, and traffic on it. None is STATUS_NO. */
enum status measure_one(const struct invocation *call, struct measurement *measurement,
                        struct error *error);

void measurement_free(struct measurement *measurement);
#define AUTO_MEASUREMENT __attribute__((cleanup(measurement_free)))
