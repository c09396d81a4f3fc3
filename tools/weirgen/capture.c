#include "tools/weirgen/capture.h"

#include "control/traffic/trace/pcap_writer.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"

enum { FRAMES_PER_UPDATE = 1 << 16 };

bool capture_write(struct stream *stream, FILE *file, struct tally *tally, uint64_t *duration_ns,
                   struct error *error)
{
    uint8_t *bytes AUTO_FREE = must_allocate(LONGEST_FRAME, 1);
    struct progress progress = progress_start("writing");
    struct planned_frame frame;
    enum trace_result result = TRACE_END;
    pcap_write_header(file);
    while (!ferror(file) && (result = stream_next(stream, &frame, error)) == TRACE_PACKET) {
        stream_write(stream, &frame, tally->run, frame.time, bytes);
        pcap_write_frame(file, frame.time, bytes, frame.length, frame.length);
        tally_offered(tally, frame.lane);
        *duration_ns = frame.time;
        if (tally->offered % FRAMES_PER_UPDATE == 0)
            progress_update(&progress, -1);
    }
    progress_end(&progress);
    return result != TRACE_ERROR;
}
