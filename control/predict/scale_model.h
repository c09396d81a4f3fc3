/*
 * An overloaded buffer that would take too long to fill is simulated at a smaller size. Far from
 * empty, loss hardly depends on the size, and the backlog grows in proportion.
 */
#pragma once

#include "control/run/simulate.h"

struct scale_model {
    struct port_config port;
    uint32_t backlog;
    double growth; /* of the backlog, from the model to the real port; 1 if they are the same */
    uint64_t warm_up;
};

/* A port like `port` that settles within `packets`, where a smaller size can make it do so. */
struct scale_model scale_model_of(const struct port_config *port, struct settling settling,
                                  double packets);

/* Turns the model's prediction into an approximate one for the real port. */
void scale_model_restore(const struct scale_model *model, struct simulation *run);
