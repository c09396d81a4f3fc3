/* Finds, for each class and colour, a frame that the port's own classifier puts there. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/packet/filter.h"
#include "tools/weirgen/frame_shape.h"

struct marking {
    uint32_t reached; /* the set of lanes that have a shape */
    struct frame_shape shapes[MAX_LANES];
    struct offline_classifier classifier;
};

/* Free the marking, even after a failure. */
bool marking_find(struct marking *marking, const struct port_config *port, uint8_t ecn,
                  struct error *error);
void marking_free(struct marking *marking);

/* Fails, saying why, for a lane that has no shape. */
bool marking_require(const struct marking *marking, const struct port_config *port, uint8_t lane,
                     struct error *error);
