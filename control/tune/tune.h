/* Decides, round by round, whether a port takes a newly sized setting (docs/tuning.md). No I/O. */
#pragma once

#include "control/compare/observation.h"
#include "control/tune/trial.h"

enum { FEWEST_TUNING_PACKETS = 1000 };

struct tune_options {
    struct size_limits limits;
    double scale;  /* sizes for this many times the measured load */
    uint32_t hold; /* rounds that must agree on a change that can wait; 0 for a single round with no
                      memory */
    bool only_check; /* keeps the last change or takes it back, and makes no other */
};

enum tune_action { TUNE_KEEP, TUNE_WAIT, TUNE_CHANGE };
extern const char *const tune_action_names[];

/* One round's findings. */
struct proposal {
    struct sizing sizing;
    bool sized; /* false if too little traffic came */
    bool met;   /* by the sizing; if not, it is the closest setting */
    bool may_react;
    struct traffic_level traffic;
    struct standing measured, running; /* the running setting: as it did, and under the fit */
    struct standing expected;          /* the sizing under the fit */

    enum tune_action action;
    bool takes_back; /* the change is to the setting before the last one */
    char reason[sizeof(struct error) + 256];
};

/* What is remembered of one port between rounds. It starts zeroed. */
struct tuner {
    uint32_t agreed;       /* rounds in a row that asked for a change that can wait */
    bool growing;          /* whether they feared a miss, or else saw room to spare */
    struct setting safest; /* the largest that they asked for */
    uint32_t since_easing; /* rounds since room was given up, plus 1; 0 if none stands */
    uint32_t back_offs;
    struct change_trial trial;
};

/* Sizes a port for the traffic that it saw, and decides. False for one that cannot be sized. */
bool tune_round(struct tuner *tuner, const struct observation *seen,
                const struct tune_options *options, struct proposal *proposal, struct error *error);

/* The decision alone, from a proposal's findings. It may put another setting there. */
void tune_decide(struct tuner *tuner, const struct port_config *port,
                 const struct tune_options *options, struct proposal *proposal);

/* The forwarder has taken the proposal in place of `port`, so the next round judges it. */
void tune_applied(struct tuner *tuner, const struct port_config *port,
                  const struct proposal *proposal);
