/*
 * pcap and pcapng, of either byte order. libpcap's own reader refuses a pcapng file whose
 * interfaces differ in link type.
 */
#pragma once

#include "control/traffic/trace/packet.h"
#include "dataplane/base/input.h"

enum { MAX_CAPTURED = 1 << 19, MAX_TRACE_LENGTH = 1 << 20, MAX_INTERFACES = 4096 };

struct capture_record {
    int64_t time; /* ns */
    bool timed;
    uint32_t link_type;
    uint32_t interface;
    enum packet_direction direction;
    uint32_t length, captured; /* without a declared FCS */
    const uint8_t *bytes;
};

struct capture_interface {
    uint32_t link_type;
    uint64_t ticks_per_second;
    int64_t offset_seconds;
    uint32_t fcs_bytes;
};

struct capture {
    struct input *input;
    bool cut_short;

    bool is_pcapng, big_endian;
    uint32_t record_header_bytes; /* pcap's; 0 until its file header is read */
    uint32_t interface_count;
    struct capture_interface interfaces[MAX_INTERFACES];
};

/* False if the input does not start like a capture. */
bool capture_start(struct capture *capture, struct input *input);

/* An error says what is wrong; the caller adds the place. */
enum trace_result capture_read(struct capture *capture, struct capture_record *record,
                               struct error *error);
