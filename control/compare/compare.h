/* Measured loss and wait beside their predictions, with verdicts (docs/traffic.md). No I/O. */
#pragma once

#include "control/compare/observation.h"

/* In rising order: of several verdicts, the greatest stands. */
enum verdict { TOO_FEW, AGREES, DISAGREES };

/* The first two predict from the measured arrivals, and the last from what the user expected. */
enum model { MODEL_POISSON, MODEL_FITTED, MODEL_EXPECTED, MODELS };

enum cause {
    CAUSE_NONE,
    CAUSE_BEFORE_BUFFER,
    CAUSE_LOAD,
    CAUSE_STALLS,
    CAUSE_BURSTIER,
    CAUSE_SMOOTHER,
};

extern const char *const verdict_names[], *const model_names[], *const cause_names[];

struct compare_options {
    enum model judged;          /* whose verdict is the port's */
    const struct fit *expected; /* for MODEL_EXPECTED; if NULL, the config's loads and [traffic] */
    double tolerance;           /* how far apart two figures may be, as a share of the smaller */
};

#define DEFAULT_TOLERANCE 0.2

struct judgement {
    bool made;
    struct prediction prediction;
    enum verdict losses[MAX_LANES], waits[MAX_CLASSES], verdict;
    bool worse_than_predicted; /* in some figure that disagrees */
    enum cause cause;
};

struct comparison {
    const struct observation *seen;
    struct compare_options options;
    struct prediction measured;
    struct judgement models[MODELS];
};

bool compare_port(const struct observation *seen, const struct compare_options *options,
                  struct comparison *comparison, struct error *error);
