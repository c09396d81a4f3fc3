/* Decides, round by round, whether a port takes a newly sized setting (docs/traffic.md). No I/O. */
#pragma once

#include "control/size/size.h"

enum { FEWEST_TUNING_PACKETS = 1000 };

struct tune_options {
    struct size_limits limits;
    double scale;  /* sizes for this many times the measured load */
    uint32_t hold; /* rounds that must agree on a change that can wait; 0 for a single round with no
                      memory */
};

enum tune_action { TUNE_KEEP, TUNE_WAIT, TUNE_CHANGE };
extern const char *const tune_action_names[];

/* One round's findings. */
struct proposal {
    struct sizing sizing;
    bool sized;           /* false if too little traffic came */
    bool met;             /* by the sizing; if not, it is the closest setting */
    bool misses;          /* the running setting misses a target under the measured traffic */
    struct target missed; /* the worst of those */
    enum tune_action action;
    char reason[sizeof(struct error) + 256];
};

/* What is remembered of one port between rounds. It starts zeroed. */
struct tuner {
    uint32_t agreed;           /* rounds in a row that asked for a change that can wait */
    bool growing;              /* whether they feared a miss, or else saw room to spare */
    struct port_config safest; /* the largest setting that they asked for */
    uint32_t since_easing;     /* rounds since room was given up, plus 1; 0 if none stands */
    uint32_t back_offs;
};

/* Sizes `port` from a fit, which may be NULL, and decides. False for a port that cannot be sized.
 */
bool tune_round(struct tuner *tuner, const struct port_config *port, const struct fit *fit,
                const struct tune_options *options, struct proposal *proposal, struct error *error);

/* The decision alone, from a proposal's findings. It may put an earlier round's setting there. */
void tune_decide(struct tuner *tuner, const struct port_config *port,
                 const struct tune_options *options, struct proposal *proposal);
