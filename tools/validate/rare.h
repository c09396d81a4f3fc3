/* Estimates by splitting, beside what other methods say of the same losses. */
#pragma once

#include "control/run/figure.h"
#include "dataplane/config/config.h"

struct rare_pairs {
    uint32_t count;
    struct {
        struct figure estimate, truth;
    } pairs[MAX_LANES];
};

/*
 * Moves the port's load and buffer until some losses are rare: from 1e-6 to 1e-12 where a chain
 * gives them, and otherwise such that `packets` of plain simulation just show them.
 */
bool split_beside_truth(struct port_config *port, uint64_t seed, uint64_t packets,
                        struct rare_pairs *pairs, struct error *error);
