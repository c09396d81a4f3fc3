/* A bounded sample of a port's arrivals, for `weirctl record`. */
#pragma once

#include <jansson.h>

#include "dataplane/config/config.h"

struct sampled_packet {
    uint64_t ns;
    uint32_t length;
    uint8_t mark;
};

/* The polling core only appends, so the control side may read what an earlier `count` covers. */
struct sample {
    uint32_t count, capacity;
    char class_names[MAX_CLASSES][MAX_NAME];
    struct sampled_packet packets[];
};

/* Release it with free. NULL without memory. */
struct sample *sample_create(const struct port_config *port, uint32_t capacity);

/* Whether this port's marks mean what the sample takes them to. */
bool sample_suits(const struct sample *sample, const struct port_config *port);

void sample_add(struct sample *sample, uint64_t now, const uint32_t lengths[],
                const uint8_t marks[], uint32_t count);

/* One page of the first `count` packets. */
json_t *sample_page_json(const struct sample *sample, uint32_t count, uint32_t offset);
