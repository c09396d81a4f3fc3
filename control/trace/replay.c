#include "control/trace/replay.h"

#include <stdlib.h>
#include <string.h>

#include "control/trace/pcap_writer.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/packet/meter.h"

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

static void serve_before(struct engine *engine, uint64_t before, FILE *pcap, uint64_t origin)
{
    for (uint64_t start = 0; (start = engine_next_start(engine)) < before;) {
        void **handles = NULL;
        const uint32_t count = engine_serve(engine, before, pcap ? 1 : ENGINE_BURST, &handles);
        if (pcap) {
            struct kept_frame *kept AUTO_FREE = handles[0];
            pcap_write_frame(pcap, origin + start, kept->bytes, kept->captured, kept->length);
        }
        engine_taken(engine, start, count);
    }
}

void replay_serve(struct engine *engine, uint64_t before)
{
    serve_before(engine, before, NULL, 0);
}

struct engine *replay_engine(const struct port_config *port, struct error *error)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    struct engine *engine = engine_create(&rules, 0);
    if (!engine)
        error_format(error, "port %s: no memory for its buffer; make it smaller", port->name);
    return engine;
}

bool replay_trace(const struct port_config *port, struct trace *trace, FILE *pcap,
                  struct engine_stats *stats, struct error *error)
{
    struct engine *engine = replay_engine(port, error);
    if (!engine)
        return false;
    struct meters meters;
    meters_init(&meters, port);
    if (pcap)
        pcap_write_header(pcap);

    struct trace_packet packet;
    enum trace_result result = TRACE_END;
    while ((result = trace_read(trace, &packet, error)) == TRACE_PACKET) {
        serve_before(engine, packet.time, pcap, trace_origin(trace));
        meters_apply(&meters, packet.time, &packet.length, &packet.mark, 1);
        void *handle = pcap ? keep(&packet) : NULL, *lost = NULL;
        if (engine_offer(engine, packet.time, &handle, &packet.length, &packet.mark, 1, &lost))
            free(lost);
    }
    serve_before(engine, UINT64_MAX, pcap, trace_origin(trace));
    engine_snapshot(engine, UINT64_MAX, stats);
    engine_release_all(engine, free);
    engine_destroy(engine);
    return result == TRACE_END;
}
