/*
 * A class's prefixes and ports suggest frames that it may take. So do the numbers and addresses in
 * its filter, which cannot be run backwards.
 */
#pragma once

#include "dataplane/config/config.h"
#include "tools/weirgen/frame_shape.h"

enum { MAX_CLUES = 6, MAX_CLUE_FLOWS = 2048 };

struct clues {
    uint32_t number_count;
    uint16_t numbers[MAX_CLUES];
    uint32_t flow_count;
    struct flow flows[MAX_CLUE_FLOWS]; /* the plainest first */
};

void clues_gather(struct clues *clues, const struct port_config *port, uint32_t class);
