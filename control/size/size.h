/* The smallest buffer, and the thresholds and impatience, that meet a port's targets. */
#pragma once

#include "control/predict/predict.h"
#include "control/size/setting.h"
#include "control/size/targets.h"

struct size_limits {
    uint32_t least_buffer, most_buffer; /* 0 leaves it to the port: its max-buffer if it has one */
    bool safe;                          /* choose the safe setting, which takes a fit or a trace */
    bool keep_waits; /* where loss and wait conflict, give up loss; always so if a class reacts */
    bool brief;      /* leave out what is only for comparison */
};

/* The smallest setting, grown by how much its sample of traffic varied. */
struct margin {
    struct setting smallest, safe;
    double scale;  /* of the load, that the safe setting is meant to bear */
    bool is_short; /* a wait target or the largest buffer allowed kept it smaller */
};

/* What would do if excess without a target of its own were not carried to 99%. */
struct lean {
    struct setting setting;
    uint32_t class; /* of those with such excess, the one that then loses most of it */
    double excess_loss;
};

/* What one buffer gives. The two targets are the worst of their sets. */
struct outcome {
    uint32_t buffer; /* 0 if there is none to tell of */
    struct target loss, wait;
    double use;
};

/* Where a smaller buffer keeps the waits, and only a larger one, if any, the losses. */
struct conflict {
    struct outcome for_loss, for_wait;
    struct outcome with_fq_codel; /* and ECN, for the classes that react */
};

enum { MAX_CHANGES = 2 * MAX_CLASSES + 2, MAX_CHANGE_TEXT = 2 * MAX_NAME + 32 };

struct sizing {
    struct port_config port; /* as sized; its loads are not scaled */
    struct prediction prediction;
    struct target binding;      /* the one that a smaller buffer would miss, or that fails */
    bool has_slack;             /* no loss target binds, so that is the nearest to its limit */
    struct target binding_wait; /* one that held a threshold down or took impatience, or limit 0 */
    struct target unshown;      /* a loss target that is too small for the sample, or limit 0 */
    double drain_s;             /* how long the port takes to send a full buffer */
    bool has_tail_drop;
    uint32_t tail_drop_buffer; /* what the targets need without thresholds or pushout; 0: none */
    struct margin margin;
    struct lean lean;
    struct conflict conflict;
    uint32_t change_count; /* the keys that differ from the port that was given */
    char changes[MAX_CHANGES][MAX_CHANGE_TEXT];
};

/*
 * `limits` may be NULL. STATUS_NO: no setting works; `sizing` holds the closest one, and `error`
 * names the target that fails. STATUS_BAD_INPUT: no targets, or the method refuses the port.
 */
enum status size_port(const struct port_config *port, const struct predict_options *options,
                      const struct size_limits *limits, struct sizing *sizing, struct error *error);

/* The same by replays of a trace that has not been read yet, `scale` times as fast. */
struct trace;
enum status size_port_on_trace(const struct port_config *port, struct trace *trace, double scale,
                               const struct size_limits *limits, struct sizing *sizing,
                               struct error *error);

/* Points at the changes, in the form that config_edit and client_set take. Returns how many. */
size_t sizing_assignments(const struct sizing *sizing, const char *assignments[MAX_CHANGES]);

/* Lists the changes afresh, from `base` to the sized port. Classes are matched by name. */
void sizing_list_changes(struct sizing *sizing, const struct port_config *base);
