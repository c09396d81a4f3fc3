/* One way in which some lanes lose packets, and a gauge of how near a run has come to it. */
#pragma once

#include "control/run/run.h"

enum cause { CAUSE_BUFFER, CAUSE_LIMIT, CAUSE_CODEL, CAUSE_METER, CAUSES };

struct hazard {
    enum cause cause;
    uint32_t class;    /* unless the cause is the buffer */
    uint32_t counted;  /* the set of lanes whose waiting packets bring it nearer */
    uint32_t reserved; /* and those that do so as far as their reserves */
    double top;        /* about the count at which packets are lost */
};

static inline bool hazards_equal(const struct hazard *a, const struct hazard *b)
{
    return a->cause == b->cause && a->class == b->class && a->counted == b->counted &&
           a->reserved == b->reserved && a->top == b->top;
}

/* Returns how many. */
uint32_t lane_hazards(const struct port_config *port, uint32_t lane, struct hazard hazards[CAUSES]);

/*
 * The count says how far the queue has come, and more of the rest makes it likelier to go on. Those
 * that are EARLY fade as the count nears its top.
 */
enum feature {
    COUNT,
    WORK, /* of the counted packets, beyond that of as many mean ones */
    EARLY_WORK,
    EARLY_OTHER_WORK,
    WIRE, /* what is left of the service under way */
    TOKENS,
    EARLY_TOKENS,
    EARLY_OTHERS,
    EARLY_YOUTH, /* packets that came late are the last to leave */
    EARLY_QUEUE, /* for CoDel, whose count is a time */
    FEATURES,
};

/* What a gauge follows of one run. Time is in 1/64 of a mean service; index 1 is the counted. */
struct backlog {
    uint64_t clock, standing_since; /* the latter is 0 while waits are below CoDel's target */
    uint64_t packets[2], work[2], age;
};

struct gauge {
    struct hazard hazard;
    struct engine_rules rules;
    double steps_per_ns;
    double mean_work[2], mean_bytes[MAX_CLASSES];
    uint64_t codel_target;
};

void gauge_init(struct gauge *gauge, const struct port_config *port, const struct hazard *hazard);

/* Call these as time passes and as packets come and go. A packet is known by its handle. */
void gauge_advance(const struct gauge *gauge, struct backlog *backlog, double now_ns);
void *gauge_enter(const struct gauge *gauge, struct backlog *backlog, uint8_t mark,
                  double service_ns);
void gauge_leave(const struct gauge *gauge, struct backlog *backlog, void *handle, bool sent);

static inline uint8_t handle_mark(const void *handle)
{
    return (uintptr_t)handle % MARKS;
}

/* Brings the run's meters up to `now_ns`. */
void gauge_read(const struct gauge *gauge, const struct backlog *backlog, struct run *run,
                uint64_t now_ns, double features[FEATURES]);
