/* A port under trial: its settings are changed in place, and judged against its targets. */
#pragma once

#include "control/size/size.h"
#include "dataplane/base/progress.h"

enum { REMEMBERED = 64 };

/* Sets of target kinds. */
enum {
    COMMITTED_TARGETS = 1 << TARGET_LOSS,
    EXCESS_TARGETS = 1 << TARGET_EXCESS_LOSS,
    WAIT_TARGETS = 1 << TARGET_WAIT,
    LOSS_TARGETS = COMMITTED_TARGETS | EXCESS_TARGETS,
    ALL_TARGETS = LOSS_TARGETS | WAIT_TARGETS,
};

#define ALL_CLASSES UINT32_MAX

/* All that sizing may change. A threshold above the buffer is taken as the buffer. */
struct setting {
    uint32_t buffer;
    enum scheduler scheduler;
    enum pushout pushout;
    uint32_t threshold[MAX_CLASSES], impatience[MAX_CLASSES];
};

struct search {
    struct port_config port;
    struct setting setting;
    struct predict_options options;
    uint32_t least_buffer, most_buffer;
    uint64_t careful_packets;
    bool sampled; /* some loss came from a simulation, so trials are dear and noisy */
    bool failed;  /* a prediction was refused; every trial misses from then on */
    struct error error;
    struct progress progress;

    uint32_t trials;
    struct trial {
        struct setting setting;
        bool quick, has_waits;
        struct prediction prediction;
    } remembered[REMEMBERED];
};

struct setting setting_of(const struct port_config *port);

/* Writes the setting into the search's port. */
void search_apply(struct search *search);

/* The prediction for the current setting. It is good until the next call. */
const struct prediction *search_predict(struct search *search, bool with_waits);

/* The target nearest its limit, or furthest past it; with a limit of 0 if there is none. */
struct target search_worst(struct search *search, uint32_t kinds, uint32_t classes);

bool target_met(const struct target *target);
bool search_meets(struct search *search, uint32_t kinds, uint32_t classes);

/* Sets one value of the setting, and tells whether that will do. */
struct knob {
    bool (*turn)(struct search *search, uint32_t value, const void *context);
    const void *context;
};

/* Leaves the knob at the least value that will do, or else at `most`, and returns false. */
bool search_upwards(struct search *search, struct knob knob, uint32_t least, uint32_t most);

/* Moves from `good`, which will do, as far towards `limit` as still does, and stays there. */
uint32_t search_towards(struct search *search, struct knob knob, uint32_t good, uint32_t limit);
