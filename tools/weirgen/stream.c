#include "tools/weirgen/stream.h"

#include <inttypes.h>
#include <string.h>

#include "dataplane/config/derived.h"
#include "tools/weirgen/flows.h"

static bool open_source(struct stream *stream, struct error *error)
{
    const struct port_config *port = stream->port;
    if (port->rate.unit == RATE_NONE)
        return fail(error, "port %s has no `rate`, of which its loads are shares; give it one",
                    port->name);
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++)
        if (port->classes[mark_class(lane)].load[mark_colour(lane)].value > 0 &&
            !marking_require(&stream->marking, port, lane, error))
            return false;
    for (uint32_t class = 0; class < port->class_count; class ++)
        if (class_reacts(&port->classes[class]))
            print_warning(
                "class %s: weirgen does not react to loss, so it sends only the load, and no TCP",
                port->classes[class].name);
    return random_source_init(&stream->source, port, stream->options.seed, error);
}

bool stream_open(struct stream *stream, const struct port_config *port,
                 const struct stream_options *options, struct error *error)
{
    memset(stream, 0, sizeof *stream);
    stream->port = port;
    stream->options = *options;
    if (!marking_find(&stream->marking, port, options->ecn, error))
        return false;
    if (!options->trace)
        return open_source(stream, error);
    stream->trace = trace_open(options->trace, port, error);
    if (stream->trace)
        trace_ignore_ids(stream->trace);
    return stream->trace != NULL;
}

static enum trace_result next_arrival(struct stream *stream, struct planned_frame *frame,
                                      struct error *error)
{
    if (!stream->trace) {
        struct arrival arrival;
        source_next(&stream->source.source, &arrival);
        *frame = (struct planned_frame){arrival.time, arrival.length, arrival.mark};
        return TRACE_PACKET;
    }
    struct trace_packet packet;
    const enum trace_result result = trace_read(stream->trace, &packet, error);
    if (result != TRACE_PACKET)
        return result;
    *frame = (struct planned_frame){packet.time, packet.length, packet.mark};
    return marking_require(&stream->marking, stream->port, packet.mark, error) ? TRACE_PACKET
                                                                               : TRACE_ERROR;
}

/* Padding to 60 bytes is no change: the wire does the same. */
static void fit_length(struct stream *stream, struct planned_frame *frame)
{
    const uint32_t wanted = frame->length < MIN_FRAME ? MIN_FRAME : frame->length;
    const uint32_t shortest = shape_shortest(&stream->marking.shapes[frame->lane]);
    frame->length = wanted > stream->options.longest ? stream->options.longest : wanted;
    if (frame->length < shortest)
        frame->length = shortest;
    stream->resized += frame->length != wanted;
}

enum trace_result stream_next(struct stream *stream, struct planned_frame *frame,
                              struct error *error)
{
    if (stream->planned == stream->options.packets)
        return TRACE_END;
    const enum trace_result result = next_arrival(stream, frame, error);
    if (result != TRACE_PACKET)
        return result;
    const double time = (double)frame->time / stream->options.speed;
    if (time >= (double)stream->options.duration_ns)
        return TRACE_END;
    frame->time = (uint64_t)time;
    fit_length(stream, frame);
    stream->planned++;
    return TRACE_PACKET;
}

void stream_write(struct stream *stream, const struct planned_frame *frame, uint32_t run,
                  uint64_t now, uint8_t *bytes)
{
    const struct stamp stamp = {run, frame->lane, stream->sequences[mark_class(frame->lane)]++,
                                now};
    stream->not_spread +=
        !flow_write(&stream->marking.classifier, &stream->marking.shapes[frame->lane], frame->lane,
                    flow_number(&stamp, stream->options.flows), bytes, frame->length);
    stamp_write(&stamp, bytes + frame->length - STAMP_BYTES);
}

void stream_close(struct stream *stream)
{
    if (stream->trace)
        trace_close(stream->trace);
    marking_free(&stream->marking);
    if (stream->not_spread > 0)
        print_warning("%" PRIu64 " frames went in their class's first flow, since other ports or "
                      "addresses would have changed their class",
                      stream->not_spread);
    if (stream->resized > 0)
        print_warning("%" PRIu64 " of %" PRIu64 " frames were resized, to hold their headers and "
                      "a %d-byte stamp or to stay within %u bytes",
                      stream->resized, stream->planned, STAMP_BYTES, stream->options.longest);
}
