/*
 * A host that offloads segmentation (TSO, GSO) or merges what it receives (GRO) captures TCP frames
 * far longer than any on the wire. This splits one into the frames that the wire would carry.
 */
#pragma once

#include "control/traffic/trace/capture.h"
#include "dataplane/packet/headers.h"

struct superframe {
    struct trace_packet whole;
    struct headers headers;
    uint32_t header_bytes; /* up to the end of TCP's, in a piece */
    uint32_t jumbo_bytes;  /* of BIG TCP's hop-by-hop header, which no piece carries */
    uint32_t payload_bytes, segment_bytes, done;
    uint8_t piece[MAX_CAPTURED];
};

/* The length of the IP packet in a frame; 0 if there is none. */
uint32_t ip_length(const struct trace_packet *packet, const struct headers *headers);

/* False unless this is a TCP packet longer than `mtu`. Its frame must last until the last piece. */
bool superframe_start(struct superframe *superframe, const struct trace_packet *packet,
                      const struct headers *headers, uint32_t mtu);

/* False when there is no piece left. */
bool superframe_next(struct superframe *superframe, struct trace_packet *piece);
