/* Gives each frame its lane. Plain data once built, so any number of cores may share one. */
#pragma once

#include <stdbool.h>

#include "dataplane/packet/frame.h"

enum { VLAN_IDS = 4096, MAX_FILTER = 1024 };

/* What a class matches. */
struct class_match {
    uint64_t dscp, excess_dscp; /* sets, a bit for each value */
    uint64_t pcp, exp;
    uint64_t vlan[VLAN_IDS / 64];
    char filter[MAX_FILTER];
};

struct class_matches {
    uint32_t count;
    const struct class_match *of[MAX_CLASSES];
};

/* An outer tag's PCP and DEI, or none; and a DSCP, an MPLS EXP, or neither. */
enum { UNTAGGED = 16, TAG_CODES, FIRST_EXP = 64, NO_MARKING = FIRST_EXP + 8, MARKING_CODES };

struct classifier {
    struct class_table table;
    uint32_t filtered; /* the set of classes that have a `match` filter */
    bool reads_vlan;
    uint32_t last_class;
    /* Every answer, by the first class that the VLAN id or a filter matches, else by the last. */
    uint8_t lanes[MAX_CLASSES][TAG_CODES * MARKING_CODES];
};

void classifier_init(struct classifier *classifier, struct class_matches matches);

/*
 * `readable` is how many bytes may be read at each frame. `matched` gives, for each frame, the
 * set of classes whose filter accepts it; it may be NULL when no class has a filter.
 */
void classify_burst(const struct classifier *classifier, const uint8_t *const frames[],
                    const uint32_t readable[], const uint16_t matched[], uint32_t count,
                    uint8_t marks[]);
