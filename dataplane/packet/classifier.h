/* Gives each frame its lane. Plain data once built, so any number of cores may share one. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/packet/frame.h"

struct classifier {
    struct class_table table;
    uint32_t filtered; /* the set of classes that have a `match` filter */
};

void classifier_init(struct classifier *classifier, const struct port_config *port);

/*
 * `readable` is how many bytes may be read at each frame. `matched` gives, for each frame, the
 * set of classes whose filter accepts it; it may be NULL when no class has a filter.
 */
void classify_burst(const struct classifier *classifier, const uint8_t *const frames[],
                    const uint32_t readable[], const uint16_t matched[], uint32_t count,
                    uint8_t marks[]);
