/* Streams the packets of a capture or text trace, classified for one port, in constant memory. */
#pragma once

#include "dataplane/config/config.h"

struct trace_packet {
    uint64_t time;        /* ns since the first packet; never goes back */
    uint32_t length;      /* the original length as an Ethernet frame, without the FCS */
    uint8_t mark;         /* the lane, before any meter */
    const uint8_t *frame; /* Ethernet; NULL in a text trace; good until the next read */
    uint32_t captured;
};

enum trace_result { TRACE_PACKET, TRACE_END, TRACE_ERROR };

struct trace;

/* "-" is standard input. The port must outlive the trace. Warnings and progress go to stderr. */
struct trace *trace_open(const char *path, const struct port_config *port, struct error *error);

/* The same from an open input, which the trace takes over. */
struct input;
struct trace *trace_from_input(struct input *input, const struct port_config *port,
                               struct error *error);

enum trace_result trace_read(struct trace *trace, struct trace_packet *packet, struct error *error);

/* The first packet's own timestamp, in ns. */
uint64_t trace_origin(const struct trace *trace);
void trace_close(struct trace *trace);
