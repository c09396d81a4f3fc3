/* Text traces, a packet to a row, as people, spreadsheets and packet analysers save them. */
#pragma once

#include "control/traffic/random.h"
#include "control/traffic/trace/header_cells.h"
#include "dataplane/packet/filter.h"

/* Set the first five members, and zero the rest. What follows them lasts from file to file. */
struct text_trace {
    const struct port_config *port;
    const struct trace_options *options;
    const struct offline_classifier *classifier;
    struct oddities *oddities;
    struct random sizes;
    bool ignores_ids;

    struct timeline timeline;
    int64_t time; /* of the row last read */
    bool has_rows;

    struct lines lines;
    bool decided;
    struct layout layout;
    struct cells cells;
    enum packet_direction direction; /* of the row last read */
    uint8_t frame[MOST_HEADER_BYTES];
};

/* Each file is laid out in its own way. */
void text_trace_start(struct text_trace *trace, struct input *input);
void text_trace_free(struct text_trace *trace);

/* The packet's frame has only what the row says of its headers. Its time is left in the trace. */
enum trace_result text_trace_read(struct text_trace *trace, struct trace_packet *packet,
                                  struct error *error);
