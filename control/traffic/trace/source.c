#include "control/traffic/trace/source.h"

#include <stdlib.h>
#include <string.h>

#include "control/traffic/trace/pcap_writer.h"
#include "dataplane/base/util.h"

/* The handle of a queued packet when there is a capture to write; otherwise handles are NULL. */
struct kept_frame {
    uint32_t length, captured;
    uint8_t bytes[];
};

static struct kept_frame *keep(const struct trace_packet *packet)
{
    /* A text trace has no frames. Its stand-in has the experimental EtherType, class and colour. */
    const uint8_t stand_in[] = {
        [12] = 0x88, 0xb5, mark_class(packet->mark), mark_colour(packet->mark)};
    const uint32_t captured =
        packet->frame ? packet->captured : min32(sizeof stand_in, packet->length);
    struct kept_frame *kept = must_allocate(1, sizeof *kept + captured);
    kept->length = packet->length;
    kept->captured = captured;
    memcpy(kept->bytes, packet->frame ? packet->frame : stand_in, captured);
    return kept;
}

static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t most)
{
    (void)until;
    struct trace_source *from = (struct trace_source *)source;
    struct trace_packet packet;
    uint32_t count = 0;
    while (count < most && from->result == TRACE_PACKET &&
           (from->result = trace_read(from->trace, &packet, from->error)) == TRACE_PACKET)
        arrivals[count++] = (struct arrival){.time = packet.time,
                                             .handle = from->pcap ? keep(&packet) : NULL,
                                             .id = packet.id,
                                             .length = packet.length,
                                             .mark = packet.mark};
    return count;
}

static void write_sent(struct source *source, void *handle, uint64_t start, uint8_t mark)
{
    const struct trace_source *from = (struct trace_source *)source;
    struct kept_frame *kept AUTO_FREE = handle;
    if (rewrite_is_due(&from->rules, mark))
        frame_rewrite(&from->rules, mark, kept->bytes, kept->captured, kept->length);
    pcap_write_frame(from->pcap, trace_origin(from->trace) + start, kept->bytes, kept->captured,
                     kept->length);
}

static void forget_lost(struct source *source, void *handle)
{
    (void)source;
    free(handle);
}

struct trace_source trace_source(struct trace *trace, FILE *pcap, struct error *error)
{
    if (pcap)
        pcap_write_header(pcap);
    return (struct trace_source){
        .source = {fill, pcap ? write_sent : NULL, pcap ? forget_lost : NULL},
        .trace = trace,
        .pcap = pcap,
        .error = error,
        .result = TRACE_PACKET};
}
