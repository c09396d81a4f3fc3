/* A trace in memory, whose packets fall into eight groups of flows. */
#pragma once

#include <stddef.h>

#include "control/traffic/source.h"
#include "dataplane/base/error.h"

enum { FLOW_GROUPS = 8 };

struct sample {
    struct sampled_packet {
        uint64_t time;
        uint32_t length;
        uint8_t group, mark;
    } * packets;
    size_t count, capacity;
};

/* `name` is a path, folded:PATH, heavy:SEED or onoff:SEED (docs/traffic.md). */
bool sample_load(const char *name, struct sample *sample, struct error *error);

struct sample_source {
    struct source source;
    const struct sampled_packet *next, *end;
};

struct sample_source sample_source(const struct sample *sample);
