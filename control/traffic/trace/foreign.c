#include "control/traffic/trace/foreign.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/util.h"

#define UNPACK(format, tool) \
    "is compressed with " format "; unpack it, or give - as the trace and pipe it in from " tool
#define CONVERT(tool) "is a capture in " tool "'s format; convert it with editcap -F pcapng"
#define SAVE(what) "is " what "; save its packets as CSV"
#define MAGIC(offset, bytes, what)             \
    {                                          \
        offset, sizeof(bytes) - 1, bytes, what \
    }

static const struct {
    size_t offset, size;
    const char *bytes, *what;
} files[] = {
    MAGIC(0, "\3757zXZ", UNPACK("xz", "xzcat")),
    MAGIC(0, "\135\0\0\200\0", UNPACK("lzma", "xzcat")),
    MAGIC(0, "\50\265\57\375", UNPACK("zstd", "zstdcat")),
    MAGIC(0, "P*M\30", UNPACK("zstd", "zstdcat")),
    MAGIC(4, "1AY&SY", UNPACK("bzip2", "bzcat")),
    MAGIC(0, "\4\"M\30", UNPACK("lz4", "lz4cat")),
    MAGIC(0, "\2!L\30", UNPACK("lz4", "lz4cat")),
    MAGIC(0, "LZIP\1", UNPACK("lzip", "lzip -dc")),
    MAGIC(0, "\211LZO", UNPACK("lzop", "lzop -dc")),
    MAGIC(0, "\37\235", UNPACK("compress", "zcat")),
    MAGIC(0, "\37\213", UNPACK("gzip twice", "zcat")),
    MAGIC(0, "7z\274\257", "is a compressed 7z archive; unpack it"),
    MAGIC(0, "Rar!\32", "is a compressed RAR archive; unpack it"),
    MAGIC(257, "ustar", "is a tar archive; unpack it"),
    MAGIC(0, "PK\3\4",
          "is a compressed zip archive or a spreadsheet; unpack it, or save it as CSV"),
    MAGIC(0, "\320\317\21\340", "is a spreadsheet; save it as CSV"),
    MAGIC(0, "PAR1", SAVE("a Parquet table")),
    MAGIC(0, "ARROW1", SAVE("an Arrow or Feather table")),
    MAGIC(0, "\223NUMPY", SAVE("a NumPy array")),
    MAGIC(0, "\200\4\225", SAVE("a Python pickle")),
    MAGIC(0, "\200\5\225", SAVE("a Python pickle")),
    MAGIC(0, "\211HDF", SAVE("an HDF5 file")),
    MAGIC(0, "SQLite format", SAVE("an SQLite database")),
    MAGIC(0, "%PDF-", SAVE("a PDF document")),
    MAGIC(0, "snoop\0", CONVERT("snoop")),
    MAGIC(0, "GMBU", CONVERT("Network Monitor")),
    MAGIC(0, "RTSS", CONVERT("Network Monitor")),
    MAGIC(0, "TRSNIFF", CONVERT("Sniffer")),
    MAGIC(0, "XCP\0", CONVERT("Sniffer")),
    MAGIC(0, "\177ver", CONVERT("OmniPeek")),
    MAGIC(0, "ObserverPktBuffer", CONVERT("Observer")),
    MAGIC(0, "+---------+---------------+----------+", CONVERT("K12")),
};

/* Wide text has control bytes too, but then a byte-order mark or no two of them side by side. */
static bool is_binary(const uint8_t *bytes, size_t size)
{
    if (size < 4 || memchr(bytes, 0xfe, 4))
        return false;
    uint32_t controls = 0;
    for (size_t i = 0; i < size && i < 256; i++)
        controls += bytes[i] && bytes[i] < '\a';
    return controls > 1;
}

bool is_foreign_file(struct input *input, struct error *error)
{
    const size_t held = input_fill(input, 512);
    const char *what = NULL;
    for (size_t i = 0; !what && i < COUNT_OF(files); i++)
        if (held >= files[i].offset + files[i].size &&
            memcmp(input->at + files[i].offset, files[i].bytes, files[i].size) == 0)
            what = files[i].what;
    if (!what && is_binary(input->at, held))
        what = "is neither pcap, pcapng nor text; if Wireshark opens it, convert it with editcap "
               "-F pcapng";
    if (what)
        error_format(error, "%s: %s", input->name, what);
    return what;
}

static const char TCPDUMP[] =
    "is what tcpdump prints, which lacks the frames' lengths and markings; "
    "save a capture with tcpdump -w FILE";
#define EXPORT                                                                      \
    "; give the capture itself, or export it with tshark -T fields -E header=y -e " \
    "frame.time_epoch -e frame.len"

bool is_foreign_text(const struct input *input, const char *line, struct error *error)
{
    static const char *const signs[][2] = {
        {"*IP * > *: *", TCPDUMP},
        {"*IP6 * > *: *", TCPDUMP},
        {"*IP (tos 0x*", TCPDUMP},
        {"* ARP, Re*", TCPDUMP},
        {"* > *, ethertype *", TCPDUMP},
        {"Frame [0-9]*: * bytes on wire*", "is Wireshark's view of packets' details" EXPORT},
        {"*\"weir-fit\"*", "is a fit, not a trace; give it with --traffic"},
        {"[[{]", "is JSON" EXPORT},
        {"{[\"']*", "is JSON" EXPORT},
        {"[[][[{]*", "is JSON" EXPORT},
        {"<[?]xml*", "is XML" EXPORT},
        {"<!DOCTYPE*", "is a web page; fetch the file itself"},
        {"<html*", "is a web page; fetch the file itself"},
        {"0000*  [0-9a-f][0-9a-f] [0-9a-f][0-9a-f] *", "is a hex dump; convert it with text2pcap"},
        {"version https://git-lfs*", "only points to a file in Git LFS; run git lfs pull"},
    };
    char start[256];
    snprintf(start, sizeof start, "%s", line);
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (fnmatch(signs[i][0], start, FNM_CASEFOLD) == 0) {
            error_format(error, "%s: %s", input->name, signs[i][1]);
            return true;
        }
    }
    return false;
}
