/* A buffered port's queueing discipline: all that a live change replaces. */
#pragma once

#include "dataplane/packet/meter.h"
#include "dataplane/poll/classify.h"

struct qdisc {
    struct engine *engine;
    struct live_classifier *classifier;
    struct rate rate;
    uint32_t buffer;
    struct meters meters;
};
