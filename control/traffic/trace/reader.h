/* One file after another, of either kind, as classified packets that keep the file's own clock. */
#pragma once

#include "control/traffic/trace/link.h"
#include "control/traffic/trace/selection.h"
#include "control/traffic/trace/superframe.h"
#include "control/traffic/trace/text.h"

struct reader {
    const struct port_config *port;
    struct offline_classifier classifier;
    struct selection selection;
    struct oddities oddities;
    frame_watcher *watcher;
    void *watcher_context;
    double tcp_bytes[MAX_CLASSES]; /* of the packets read so far */

    struct input input;
    bool is_capture;
    int64_t time; /* of the packet last read */
    struct text_trace text;
    struct superframe superframe;
    struct capture capture;
    uint8_t frame[MAX_CAPTURED + ETHERNET_HEADER_BYTES];
};

/* The reader starts zeroed. Call reader_free whether this succeeds or not. */
bool reader_init(struct reader *reader, const struct trace_options *options,
                 const struct port_config *port, struct error *error);
void reader_free(struct reader *reader);

/* Takes over `input`, in place of the file before. */
bool reader_start(struct reader *reader, const struct input *input, struct error *error);

/* Leaves the packet's time in `reader->time`. */
enum trace_result reader_read(struct reader *reader, struct trace_packet *packet,
                              struct error *error);
