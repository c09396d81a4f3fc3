/* libpcap's dumper closes its stream itself, which an atomic file cannot allow. */
#include "control/traffic/trace/pcap_writer.h"

#include <pcap/pcap.h>

#include "dataplane/base/util.h"

enum { SNAPSHOT_LENGTH = 262144 };

void pcap_write_header(FILE *out)
{
    const struct pcap_file_header header = {.magic = 0xa1b23c4d,
                                            .version_major = PCAP_VERSION_MAJOR,
                                            .version_minor = PCAP_VERSION_MINOR,
                                            .snaplen = SNAPSHOT_LENGTH,
                                            .linktype = DLT_EN10MB};
    fwrite(&header, sizeof header, 1, out);
}

void pcap_write_frame(FILE *out, uint64_t time, const uint8_t *frame, uint32_t captured,
                      uint32_t length)
{
    captured = min32(captured, SNAPSHOT_LENGTH);
    const uint32_t header[] = {(uint32_t)(time / NS_PER_SECOND), (uint32_t)(time % NS_PER_SECOND),
                               captured, length};
    fwrite(header, sizeof header, 1, out);
    fwrite(frame, 1, captured, out);
}
