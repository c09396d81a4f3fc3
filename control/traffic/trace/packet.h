/* A packet of a trace, and how the user asked for the trace to be read. */
#pragma once

#include "dataplane/config/config.h"

struct trace_packet {
    uint64_t time;   /* ns since the first packet; never goes back */
    uint32_t length; /* the original length as an Ethernet frame, without the FCS */
    uint8_t mark;    /* the lane, before any meter */
    struct packet_id id;
    const uint8_t *frame; /* Ethernet; NULL in a text trace; good until the next read */
    uint32_t captured;
};

enum trace_result { TRACE_PACKET, TRACE_END, TRACE_ERROR };

enum packet_direction { NO_DIRECTION, INBOUND, OUTBOUND };

/* All zeros takes every packet, and goes by a text trace's headings. */
struct trace_options {
    enum packet_direction direction;
    bool has_interface;
    uint32_t interface;
    const char *filter;    /* in tcpdump's language */
    const char *columns;   /* "time=2,length=Size" */
    const char *time_unit; /* "ms" */
};

/* `taken` is false for a frame that the options leave out. Its time is the capture's own. */
typedef void frame_watcher(void *context, const struct trace_packet *frame, bool taken);
