#include "tools/weirgen/capture.h"

#include <pcap/pcap.h>

#include "control/render/progress.h"
#include "dataplane/base/util.h"

enum { FRAMES_PER_UPDATE = 1 << 16 };

/* Written here because libpcap's dumper closes the stream, which the caller must commit. */
static void write_header(FILE *file)
{
    const struct pcap_file_header header = {.magic = 0xa1b23c4d, /* times in nanoseconds */
                                            .version_major = PCAP_VERSION_MAJOR,
                                            .version_minor = PCAP_VERSION_MINOR,
                                            .snaplen = LONGEST_FRAME,
                                            .linktype = DLT_EN10MB};
    fwrite(&header, sizeof header, 1, file);
}

bool capture_write(struct stream *stream, FILE *file, struct tally *tally, uint64_t *duration_ns,
                   struct error *error)
{
    uint8_t *bytes AUTO_FREE = must_allocate(LONGEST_FRAME, 1);
    struct progress progress = progress_start("writing");
    struct planned_frame frame;
    enum trace_result result = TRACE_END;
    write_header(file);
    while (!ferror(file) && (result = stream_next(stream, &frame, error)) == TRACE_PACKET) {
        const uint32_t record[] = {(uint32_t)(frame.time / NS_PER_SECOND),
                                   (uint32_t)(frame.time % NS_PER_SECOND), frame.length,
                                   frame.length};
        stream_write(stream, &frame, tally->run, frame.time, bytes);
        fwrite(record, sizeof record, 1, file);
        fwrite(bytes, frame.length, 1, file);
        tally_offered(tally, frame.lane);
        *duration_ns = frame.time;
        if (tally->offered % FRAMES_PER_UPDATE == 0)
            progress_update(&progress, -1);
    }
    progress_end(&progress);
    return result != TRACE_ERROR;
}
