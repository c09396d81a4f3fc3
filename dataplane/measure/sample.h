/* A bounded sample of a port's arrivals, for `weirctl record`. */
#pragma once

#include <stdbool.h>

#include "dataplane/engine/mark.h"

struct sampled_packet {
    uint64_t ns;
    uint32_t length;
    uint8_t mark;
};

/* The polling core only appends, so the control side may read what an earlier `count` covers. */
struct sample {
    uint32_t count, capacity;
    struct packet_id *ids; /* NULL unless they are kept */
    struct sampled_packet packets[];
};

/* Release it with free. NULL without memory. */
struct sample *sample_create(uint32_t capacity, bool with_ids);

void sample_add(struct sample *sample, uint64_t now, const uint32_t lengths[],
                const uint8_t marks[], const struct packet_id ids[], uint32_t count);
