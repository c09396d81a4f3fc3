/* A port under trial: its settings are changed in place, and judged against its targets. */
#pragma once

#include "control/size/replayed.h"
#include "control/size/size.h"
#include "dataplane/base/progress.h"

enum { REMEMBERED = 64 };

/* How much a prediction has to hold. Each is dearer than the last. */
enum detail { NOTHING, LOSSES, WAITS, TAIL_WAITS };

struct search {
    struct port_config port;
    struct setting setting;
    struct predict_options options;
    struct replayed replayed; /* with a trace, replays stand in for predictions */
    uint32_t least_buffer, most_buffer;
    uint64_t careful_packets;
    uint32_t reacting;   /* the set of classes */
    uint32_t round_trip; /* a usual one, in places */
    bool sampled;        /* some loss came from a simulation, so trials are dear and noisy */
    bool coarse;         /* trials take seconds each, so the answer may be a tenth too large */
    bool beyond_room;    /* the last trial missed a target that no larger buffer would meet */
    bool failed;         /* a prediction was refused; every trial misses from then on */
    struct target last_miss;
    struct error error;
    struct progress progress;

    uint32_t trials;
    struct trial {
        struct setting setting;
        double scale;
        bool quick;
        enum detail detail;
        uint32_t split; /* the set of lanes that splitting has been tried for */
        struct prediction prediction;
    } remembered[REMEMBERED];
};

/* Whether the traffic is a fit or a trace. */
static inline bool search_has_sample(const struct search *search)
{
    return search->options.fit || search->replayed.trace;
}

/* The prediction for the current setting. It is good until the next call. */
const struct prediction *search_predict(struct search *search, enum detail detail);

/* The same in full, with estimates for the bounds that no target has asked about. */
const struct prediction *search_predict_all(struct search *search);

/* As worst_target, for the current setting. */
struct target search_worst(struct search *search, uint32_t kinds, uint32_t classes);

/* Whether the search may settle here. Only target_met tells whether that can be shown. */
bool search_meets(struct search *search, uint32_t kinds, uint32_t classes);

/* Sets one value of the setting, and tells whether that will do. */
struct knob {
    bool (*turn)(struct search *search, uint32_t value, const void *context);
    const void *context;
};

/* The knob for the buffer alone. Its context is the set of kinds of target to meet. */
bool turn_buffer(struct search *search, uint32_t buffer, const void *kinds);

/* Leaves the knob at the least value that will do, or else at `most`, and returns false. */
bool search_upwards(struct search *search, struct knob knob, uint32_t least, uint32_t most);

/* Moves from `good`, which will do, as far towards `limit` as still does, and stays there. */
uint32_t search_towards(struct search *search, struct knob knob, uint32_t good, uint32_t limit);

/* Lowers the buffer, by small steps at first, until targets of these kinds are met. */
bool search_shrink(struct search *search, uint32_t kinds);
