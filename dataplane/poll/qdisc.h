/* A buffered port's queueing discipline: all that a live change replaces. */
#pragma once

#include "dataplane/packet/meter.h"
#include "dataplane/packet/rewrite.h"
#include "dataplane/packet/subscriber_meters.h"
#include "dataplane/poll/classify.h"

struct qdisc {
    struct engine *engine;
    struct live_classifier *classifier;
    struct engine_rules rules;
    const struct subscribers *subscribers; /* the config's, or NULL */
    struct subscriber_meters *policers;    /* in police mode; else NULL */
    uint32_t *origins; /* if they take over from others: for each subscriber, its old index */
    float packet_shares[MAX_CLASSES]; /* one packet, of the most that its class can bring at once */
    struct rewrite_rules rewrite;
    struct meters meters;
};
