#include "control/traffic/trace/capture.h"

#include <string.h>

#include "dataplane/base/util.h"

static const uint32_t PCAP_MICROSECONDS = 0xa1b2c3d4, PCAP_NANOSECONDS = 0xa1b23c4d,
                      PCAP_MODIFIED = 0xa1b2cd34;

enum {
    PCAP_HEADER_BYTES = 24,
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    PCAP_DECLARES_FCS = 1 << 26,
    OPTION_FLAGS = 2,
    OPTION_RESOLUTION = 9,
    OPTION_FCS = 13,
    OPTION_OFFSET = 14,
};

static uint64_t number(const struct capture *capture, const uint8_t *at, uint32_t bytes)
{
    uint64_t value = 0;
    for (uint32_t i = 0; i < bytes; i++)
        value = value << 8 | at[capture->big_endian ? i : bytes - 1 - i];
    return value;
}

static uint32_t word(const struct capture *capture, const uint8_t *at)
{
    return (uint32_t)number(capture, at, 4);
}

static bool is_pcap_magic(uint32_t magic)
{
    return magic == PCAP_MICROSECONDS || magic == PCAP_NANOSECONDS || magic == PCAP_MODIFIED;
}

bool capture_start(struct capture *capture, struct input *input)
{
    *capture = (struct capture){.input = input};
    const size_t held = input_fill(input, 12);
    for (uint32_t order = 0; held >= 4 && order < 2; order++) {
        capture->big_endian = order;
        const uint32_t magic = word(capture, input->at);
        /* A section's magic is only line ends, so a text file could start with it too. */
        capture->is_pcapng = magic == BLOCK_SECTION && held >= 12 &&
                             word(capture, input->at + 8) == BYTE_ORDER_MAGIC;
        if (capture->is_pcapng || is_pcap_magic(magic))
            return true;
    }
    return false;
}

/* Whether the next `bytes` are in hand; if only some are, the file was cut short. */
static bool have(struct capture *capture, size_t bytes)
{
    const size_t held = input_fill(capture->input, bytes);
    capture->cut_short = held > 0 && held < bytes;
    return held >= bytes;
}

static enum trace_result damaged(struct error *error, const char *what)
{
    error_format(error,
                 "%s, so the file is damaged; copy it again in binary mode, or cut it "
                 "before this packet",
                 what);
    return TRACE_ERROR;
}

static enum trace_result finish_record(struct capture_record *record,
                                       const struct capture_interface *interface, uint64_t ticks,
                                       uint32_t fcs_bytes, struct error *error)
{
    const __int128 time = (__int128)ticks * NS_PER_SECOND / interface->ticks_per_second +
                          (__int128)interface->offset_seconds * NS_PER_SECOND;
    if (time > INT64_MAX || time < INT64_MIN)
        return damaged(error, "its time is out of range");
    record->time = (int64_t)time;
    record->link_type = interface->link_type;
    record->length = max32(record->length, record->captured);
    record->length -= min32(record->length, fcs_bytes);
    record->captured = min32(record->captured, record->length);
    return record->length <= MAX_TRACE_LENGTH ? TRACE_PACKET
                                              : damaged(error, "it claims a length above 1 MiB");
}

static enum trace_result read_pcap(struct capture *capture, struct capture_record *record,
                                   struct error *error)
{
    struct input *input = capture->input;
    struct capture_interface *interface = &capture->interfaces[0];
    /* Files that were joined with cat have a header each. */
    while (!capture->record_header_bytes ||
           (input_fill(input, 4) >= 4 && is_pcap_magic(word(capture, input->at)))) {
        if (!have(capture, PCAP_HEADER_BYTES))
            return damaged(error, "the capture ends inside its header");
        const uint32_t magic = word(capture, input->at);
        interface->ticks_per_second = magic == PCAP_NANOSECONDS ? NS_PER_SECOND : 1000000;
        const uint32_t link = word(capture, input->at + 20);
        interface->link_type = link & 0xffff;
        interface->fcs_bytes = link & PCAP_DECLARES_FCS ? 2 * (link >> 28) : 0;
        capture->record_header_bytes = magic == PCAP_MODIFIED ? 24 : 16;
        input->at += PCAP_HEADER_BYTES;
    }
    if (!have(capture, capture->record_header_bytes))
        return TRACE_END;
    const uint32_t captured = word(capture, input->at + 8);
    if (captured > MAX_CAPTURED)
        return damaged(error, "it claims more than 512 KiB of captured bytes");
    if (!have(capture, capture->record_header_bytes + captured))
        return TRACE_END;
    const uint8_t *header = input->at;
    input->at += capture->record_header_bytes + captured;
    *record = (struct capture_record){.timed = true,
                                      .length = word(capture, header + 12),
                                      .captured = captured,
                                      .bytes = input->at - captured};
    const uint64_t ticks =
        word(capture, header) * interface->ticks_per_second + word(capture, header + 4);
    return finish_record(record, interface, ticks, interface->fcs_bytes, error);
}

static uint64_t resolution(uint8_t code)
{
    uint64_t ticks = 1;
    for (uint32_t i = 0; i < (code & 0x7fU) && ticks <= UINT64_MAX / 10; i++)
        ticks *= code & 0x80 ? 2 : 10;
    return ticks;
}

/* The value of a pcapng option that is a number of so many bytes. */
static uint64_t option(const struct capture *capture, const uint8_t *at, const uint8_t *end,
                       uint32_t code, uint32_t bytes, uint64_t otherwise)
{
    while (end - at >= 4 + bytes) {
        const uint32_t length = (uint32_t)number(capture, at + 2, 2), step = (length + 7) & ~3U;
        if (number(capture, at, 2) == code && length == bytes)
            return number(capture, at + 4, bytes);
        at += min32(step, (uint32_t)(end - at));
    }
    return otherwise;
}

static bool add_interface(struct capture *capture, const uint8_t *body, uint32_t size)
{
    if (size < 8 || capture->interface_count == MAX_INTERFACES)
        return false;
    const uint8_t *options = body + 8, *end = body + size;
    /* The FCS is declared in bits, but some programs write bytes. */
    const uint32_t fcs = (uint32_t)option(capture, options, end, OPTION_FCS, 1, 0);
    capture->interfaces[capture->interface_count++] = (struct capture_interface){
        (uint32_t)number(capture, body, 2),
        resolution((uint8_t)option(capture, options, end, OPTION_RESOLUTION, 1, 6)),
        (int64_t)option(capture, options, end, OPTION_OFFSET, 8, 0), fcs < 8 ? fcs : fcs / 8};
    return true;
}

static enum trace_result read_packet_block(const struct capture *capture, uint32_t type,
                                           const uint8_t *body, uint32_t size,
                                           struct capture_record *record, struct error *error)
{
    const bool simple = type == BLOCK_SIMPLE_PACKET;
    const uint32_t fixed = simple ? 4 : 20;
    if (size < fixed)
        return damaged(error, "its block is too short");
    const uint64_t interface = simple ? 0 : number(capture, body, type == BLOCK_PACKET ? 4 : 2);
    if (interface >= capture->interface_count)
        return damaged(error, "it names an interface that the file does not describe");
    *record = (struct capture_record){
        .timed = !simple, .length = word(capture, body + fixed - 4), .bytes = body + fixed};
    record->captured = simple ? min32(record->length, size - fixed) : word(capture, body + 12);
    if (record->captured > min32(size - fixed, MAX_CAPTURED))
        return damaged(error, "it is longer than its block");
    const uint64_t ticks =
        simple ? 0 : (uint64_t)word(capture, body + 4) << 32 | word(capture, body + 8);
    const uint8_t *options = simple ? body + size : record->bytes + ((record->captured + 3) & ~3U);
    const uint64_t flags = option(capture, options, body + size, OPTION_FLAGS, 4, 0);
    const uint32_t own_fcs = flags >> 5 & 15;
    const struct capture_interface *from = &capture->interfaces[interface];
    record->interface = (uint32_t)interface;
    record->direction = (flags & 3) == 1 ? INBOUND : (flags & 3) == 2 ? OUTBOUND : NO_DIRECTION;
    return finish_record(record, from, ticks, own_fcs ? own_fcs : from->fcs_bytes, error);
}

static enum trace_result read_pcapng(struct capture *capture, struct capture_record *record,
                                     struct error *error)
{
    struct input *input = capture->input;
    while (have(capture, 12)) {
        const uint32_t type = word(capture, input->at);
        if (type == BLOCK_SECTION) {
            capture->big_endian = input->at[8] == BYTE_ORDER_MAGIC >> 24;
            capture->interface_count = 0;
        }
        const uint32_t size = word(capture, input->at + 4);
        const bool is_packet =
            type == BLOCK_PACKET || type == BLOCK_SIMPLE_PACKET || type == BLOCK_OLD_PACKET;
        const bool wanted = is_packet || type == BLOCK_INTERFACE;
        if (size < 12 || size % 4 || (wanted && size > INPUT_WINDOW))
            return damaged(error, "a block has an impossible length");
        if (!wanted) {
            capture->cut_short = !input_skip(input, size);
            if (capture->cut_short)
                break;
            continue;
        }
        if (!have(capture, size))
            break;
        const uint8_t *body = input->at + 8;
        input->at += size;
        if (word(capture, input->at - 4) != size)
            return damaged(error, "a block's two lengths differ");
        if (is_packet)
            return read_packet_block(capture, type, body, size - 12, record, error);
        if (!add_interface(capture, body, size - 12))
            return damaged(error, "an interface's block is too short, or there are over 4096");
    }
    return TRACE_END;
}

enum trace_result capture_read(struct capture *capture, struct capture_record *record,
                               struct error *error)
{
    return capture->is_pcapng ? read_pcapng(capture, record, error)
                              : read_pcap(capture, record, error);
}
