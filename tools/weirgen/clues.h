/* A filter cannot be run backwards. Its numbers and addresses suggest frames that it may accept. */
#pragma once

#include "tools/weirgen/frame_shape.h"

enum { MAX_CLUES = 6, MAX_FLOWS = 2048 };

struct clues {
    uint32_t number_count;
    uint16_t numbers[MAX_CLUES];
    uint32_t flow_count;
    struct flow flows[MAX_FLOWS]; /* the plainest first */
};

/* Without `any_filter`, on this class or another, the one plain UDP flow will do. */
void clues_gather(struct clues *clues, const char *filter, bool any_filter);
