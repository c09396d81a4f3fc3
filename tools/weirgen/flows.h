/* Spreads a class's frames over many flows, all of which the classifier keeps in that class. */
#pragma once

#include "control/traffic/random.h"
#include "dataplane/packet/filter.h"
#include "tools/weirgen/frame_shape.h"

enum { MAX_FLOWS = 10000000 };

/* It follows from the stamp, so the sink knows it too. Flow 0 is the lane's own shape. */
static inline uint32_t flow_number(const struct stamp *stamp, uint32_t flows)
{
    struct random random = {(uint64_t)mark_class(stamp->lane) << 32 | stamp->sequence};
    return random_under(&random, flows);
}

/* Writes a frame of that flow. False, with one of flow 0, if every change takes it from its lane.
 */
bool flow_write(const struct offline_classifier *classifier, const struct frame_shape *shape,
                uint8_t lane, uint32_t number, uint8_t *frame, uint32_t length);
