/* The smallest buffer, and the thresholds and impatience, that meet a port's targets. */
#pragma once

#include "control/predict/predict.h"

/* The first two are the colours' own numbers. */
enum target_kind { TARGET_LOSS, TARGET_EXCESS_LOSS, TARGET_WAIT, TARGET_KINDS };

extern const char *const target_names[TARGET_KINDS]; /* the config's keys */

struct target {
    uint32_t class;
    enum target_kind kind;
    double limit;
    struct figure reached;
};

/* 0 leaves a limit to the port: its max-buffer if it has one. */
struct size_limits {
    uint32_t least_buffer, most_buffer;
};

bool port_has_targets(const struct port_config *port);

enum { MAX_CHANGES = 2 * MAX_CLASSES + 2, MAX_CHANGE_TEXT = 2 * MAX_NAME + 32 };

struct sizing {
    struct port_config port; /* as sized; its loads are not scaled */
    struct prediction prediction;
    struct target binding;      /* the one that a smaller buffer would miss, or that fails */
    struct target binding_wait; /* one that held a threshold down or took impatience, or limit 0 */
    uint32_t tail_drop_buffer;  /* what the targets need without thresholds or pushout; 0: none */
    uint32_t change_count;      /* the keys that differ from the port that was given */
    char changes[MAX_CHANGES][MAX_CHANGE_TEXT];
};

/*
 * `limits` may be NULL. STATUS_NO: no setting works; `sizing` holds the closest one, and `error`
 * names the target that fails. STATUS_BAD_INPUT: no targets, or the method refuses the port.
 */
enum status size_port(const struct port_config *port, const struct predict_options *options,
                      const struct size_limits *limits, struct sizing *sizing, struct error *error);

/* Points at the changes, in the form that config_edit and client_set take. Returns how many. */
size_t sizing_assignments(const struct sizing *sizing, const char *assignments[MAX_CHANGES]);

/* Lists the changes afresh, from `base` to the sized port. Classes are matched by name. */
void sizing_list_changes(struct sizing *sizing, const struct port_config *base);
