/* The frames to send and their times, from the port's [traffic] or from a trace. */
#pragma once

#include "control/traffic/random_source.h"
#include "control/traffic/trace/trace.h"
#include "tools/weirgen/marking.h"

struct stream_options {
    const char *trace; /* or NULL */
    double speed;      /* times are divided by it */
    uint64_t seed;
    uint64_t packets, duration_ns; /* the stream ends at either; UINT64_MAX for no limit */
    uint32_t longest;              /* longer frames are cut to this */
    uint32_t flows;                /* of each class */
    uint8_t ecn;
};

struct planned_frame {
    uint64_t time; /* ns from the start */
    uint32_t length;
    uint8_t lane;
};

struct stream {
    const struct port_config *port;
    struct stream_options options;
    struct marking marking;
    struct random_source source;
    struct trace *trace;
    uint64_t planned, resized, not_spread;
    uint32_t sequences[MAX_CLASSES];
};

bool stream_open(struct stream *stream, const struct port_config *port,
                 const struct stream_options *options, struct error *error);
enum trace_result stream_next(struct stream *stream, struct planned_frame *frame,
                              struct error *error);

/* Writes the frame's bytes, with the next sequence number of its class. */
void stream_write(struct stream *stream, const struct planned_frame *frame, uint32_t run,
                  uint64_t now, uint8_t *bytes);

/* Also after a failed stream_open. Warns of frames that were not as asked for. */
void stream_close(struct stream *stream);
