/* Measured loss and wait beside their predictions, with verdicts (docs/tuning.md). No I/O. */
#pragma once

#include "control/compare/observation.h"

/* In rising order: of several verdicts, the greatest stands. */
enum verdict { TOO_FEW, AGREES, DISAGREES };

/* All predict from the measured arrivals, except MODEL_EXPECTED, from what the user expected. */
enum model { MODEL_POISSON, MODEL_FITTED, MODEL_EXPECTED, MODEL_REPLAYED, MODELS };

enum cause {
    CAUSE_NONE,
    CAUSE_BEFORE_BUFFER,
    CAUSE_LOAD,
    CAUSE_STALLS,
    CAUSE_BURSTIER,
    CAUSE_SMOOTHER,
    CAUSE_REACTS,
    CAUSE_OTHER_SENDERS,
    CAUSE_NO_FLOWS,
    CAUSE_HISTORY,
};

extern const char *const verdict_names[], *const model_names[], *const cause_names[];

struct compare_options {
    enum model judged;          /* whose verdict is the port's; MODELS for the one that suits it */
    const struct fit *expected; /* for MODEL_EXPECTED; if NULL, the config's loads and [traffic] */
    double tolerance;           /* how far apart two figures may be, as a share of the smaller */
    bool tolerance_given;       /* if not, the loss of senders that react has SENDERS_TOLERANCE */
};

#define DEFAULT_TOLERANCE 0.2
#define SENDERS_TOLERANCE 0.5

/* A loss, or with a `colour` of COLOURS a class's wait. */
struct gap {
    uint32_t class, colour;
    struct figure measured, predicted;
};

struct judgement {
    bool made;
    struct prediction prediction;
    enum verdict losses[MAX_LANES], waits[MAX_CLASSES], verdict;
    /* Of the figures that disagree, the loss that is furthest off, or failing that the wait. */
    bool has_gap;
    struct gap gap;
    bool loses_more, loses_less; /* than predicted, in some loss that disagrees */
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
