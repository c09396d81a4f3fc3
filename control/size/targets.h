/* A port's targets, held against figures: predicted, replayed or measured. */
#pragma once

#include "control/run/figure.h"
#include "dataplane/config/config.h"

/* The first two are the colours' own numbers. The last is the port's, and is a floor. */
enum target_kind {
    TARGET_LOSS,
    TARGET_EXCESS_LOSS,
    TARGET_WAIT,
    TARGET_P99_WAIT,
    TARGET_USE,
    TARGET_KINDS,
};

extern const char *const target_names[TARGET_KINDS]; /* the config's keys */

/* Sets of kinds. More room helps the loss targets, min-use among them, and harms the others. */
enum {
    COMMITTED_TARGETS = 1 << TARGET_LOSS | 1 << TARGET_USE,
    EXCESS_TARGETS = 1 << TARGET_EXCESS_LOSS,
    LOSS_TARGETS = COMMITTED_TARGETS | EXCESS_TARGETS,
    WAIT_TARGETS = 1 << TARGET_WAIT | 1 << TARGET_P99_WAIT,
    ALL_TARGETS = LOSS_TARGETS | WAIT_TARGETS,
};

#define ALL_CLASSES UINT32_MAX

enum { MAX_TARGETS = MAX_CLASSES * TARGET_USE + 1 };

struct target {
    uint32_t class; /* 0 for min-use */
    enum target_kind kind;
    double limit; /* 0 stands for no target */
    struct figure reached;
};

static inline bool target_is_wait(const struct target *target)
{
    return WAIT_TARGETS >> target->kind & 1;
}

static inline bool target_is_among(const struct target *target, uint32_t kinds, uint32_t classes)
{
    return kinds >> target->kind & classes >> target->class & 1;
}

/* The kinds of target that the config gives any of these classes, or implies for them. */
uint32_t port_target_kinds(const struct port_config *port, uint32_t classes);

static inline bool port_has_targets(const struct port_config *port)
{
    return port_target_kinds(port, ALL_CLASSES) != 0;
}

/* Lists the targets that have traffic, and returns how many. */
uint32_t port_targets(const struct port_config *port, const struct prediction *figures,
                      struct target targets[MAX_TARGETS]);

/* Above 1 if the figure itself misses, or is not known; -1 for no target. */
double target_ratio(const struct target *target);

/* A simulated figure has to meet its limit with its whole interval. No target is always met. */
bool target_met(const struct target *target);

/* Whether even the near end of its interval misses. */
bool target_surely_missed(const struct target *target);

/* The one furthest from being met, or nearest to being missed; no target if there is none. */
struct target worst_target(const struct port_config *port, const struct prediction *figures,
                           uint32_t kinds, uint32_t classes);

enum format target_format(enum target_kind kind);

struct target_text {
    char limit[64];           /* "max-wait = 25 ms" */
    char owner[MAX_NAME + 8]; /* "class voice", or "the port" */
    struct formatted reached;
};

struct target_text target_text(const struct port_config *port, const struct target *target);
