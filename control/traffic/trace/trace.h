/* Streams the packets of captures and text traces, classified for one port, in constant memory. */
#pragma once

#include "control/traffic/trace/packet.h"

struct trace;

/*
 * The files are read in order, and "-" is standard input. The paths, the options' texts and the
 * port must outlive the trace. Warnings and progress go to stderr.
 */
struct trace *trace_open_all(const char *const paths[], uint32_t count,
                             const struct trace_options *options, const struct port_config *port,
                             struct error *error);
struct trace *trace_open(const char *path, const struct port_config *port, struct error *error);

/* The same from an open input, which the trace takes over. */
struct input;
struct trace *trace_from_input(struct input *input, const struct trace_options *options,
                               const struct port_config *port, struct error *error);

void trace_close(struct trace *trace);
void trace_close_pointee(struct trace **trace);
#define AUTO_TRACE __attribute__((cleanup(trace_close_pointee)))

/* These three come before the first read. */

/* `see` gets every frame of a capture, whole, in the first pass. */
void trace_watch(struct trace *trace, frame_watcher *see, void *context);

/* For a caller that has no use for flows and subscribers, so that a trace need not have them. */
void trace_ignore_ids(struct trace *trace);

/* Allows trace_rewind, even of a pipe, by keeping the packets in a temporary file. */
bool trace_keep(struct trace *trace, struct error *error);

enum trace_result trace_read(struct trace *trace, struct trace_packet *packet, struct error *error);

/* Starts a further pass, in which packets have no frames and nothing is warned of again. */
bool trace_rewind(struct trace *trace, struct error *error);

/* For messages: the first file's name, and how many follow. */
const char *trace_name(const struct trace *trace);

/* How many of a class's bytes so far are known to be TCP. */
double trace_tcp_bytes(const struct trace *trace, uint32_t class);

/* The first packet's own timestamp, in ns. */
uint64_t trace_origin(const struct trace *trace);
