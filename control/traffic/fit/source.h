/* A fit's draws as an endless source of arrivals: one after another, and round again. */
#pragma once

#include "control/traffic/fit/cascade.h"
#include "control/traffic/source.h"

struct fit_source {
    struct source source;
    const struct fit *fit;
    uint8_t classes[MAX_CLASSES];
    double stretch; /* of time */
    uint32_t draw;
    const struct drawn_packet *first, *next;
    uint64_t start; /* when `first` arrives */
};

/* The arrivals come `scale` times as fast as they were measured. */
bool fit_source_init(struct fit_source *source, const struct fit *fit,
                     const struct port_config *port, double scale, struct error *error);

/* Goes on from the last `packets` of a draw, the first of which arrives at `start`. */
void fit_source_seek(struct fit_source *source, uint32_t draw, size_t packets, uint64_t start);
