/* Gives each frame its lane and its id. Never changed once built, so any core may use it. */
#pragma once

#include <stdbool.h>

#include "dataplane/packet/endpoints.h"
#include "dataplane/packet/subscriber_lookup.h"

enum { VLAN_IDS = 4096, MAX_FILTER = 1024 };

/* What a class matches. */
struct class_match {
    uint64_t dscp, excess_dscp; /* sets, a bit for each value */
    uint64_t pcp, exp;
    uint64_t vlan[VLAN_IDS / 64];
    bool control;
    char filter[MAX_FILTER];
};

/* The tables must outlive a classifier that is built from this. */
struct class_matches {
    uint32_t count, default_class;
    const struct class_match *of[MAX_CLASSES];
    const struct endpoints *endpoints;           /* or NULL */
    const struct subscriber_lookup *subscribers; /* or NULL */
    bool needs_ids;
};

struct classifier {
    struct class_table table;
    uint32_t filtered, control; /* the sets of classes that have `match`, and `control` */
    const struct endpoints *endpoints;
    const struct subscriber_lookup *subscribers;
    bool reads_vlan;
    bool needs_ids; /* flows, ECN or subscribers make a difference on this port */
    uint64_t salt;  /* of the flows' hash; OFFLINE_SALT until its owner sets another */
    /* Every answer, by the first class that the VLAN id or a filter matches; last, for none. */
    uint8_t lanes[MAX_CLASSES + 1][TAG_CODES * MARKING_CODES];
};

void classifier_init(struct classifier *classifier, struct class_matches matches);

/*
 * `readable` is how many bytes may be read at each frame. `matched` gives, for each frame, the
 * set of classes whose filter accepts it; it may be NULL when no class has a filter. `ids` may be
 * NULL too, which is faster. A burst has at most PREFIX_BURST frames.
 */
void classify_packets(const struct classifier *classifier, const uint8_t *const frames[],
                      const uint32_t readable[], const uint16_t matched[], uint32_t count,
                      uint8_t marks[], struct packet_id ids[]);

static inline void classify_burst(const struct classifier *classifier,
                                  const uint8_t *const frames[], const uint32_t readable[],
                                  const uint16_t matched[], uint32_t count, uint8_t marks[])
{
    classify_packets(classifier, frames, readable, matched, count, marks, NULL);
}
