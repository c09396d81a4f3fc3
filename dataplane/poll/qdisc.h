/* A buffered port's queueing discipline: all that a live change replaces. */
#pragma once

#include "dataplane/packet/meter.h"
#include "dataplane/poll/classify.h"

struct qdisc {
    struct engine *engine;
    struct live_classifier *classifier;
    struct rate rate;
    uint32_t buffer;
    float packet_shares[MAX_CLASSES]; /* one packet, of the most that its class can bring at once */
    struct meters meters;
};
