#include "control/traffic/trace/superframe.h"

#include <string.h>

#include "dataplane/base/util.h"

enum { TCP_HEADER = 20, TCP_FIN = 0x01, TCP_PUSH = 0x08, TCP_WINDOW_REDUCED = 0x80 };

uint32_t ip_length(const struct trace_packet *packet, const struct headers *headers)
{
    const uint32_t offset = headers->ip ? (uint32_t)(headers->ip - packet->frame) : UINT32_MAX;
    if (offset >= packet->length)
        return 0;
    /* Offloading leaves the field 0, as does a packet that is too long for it. */
    const uint32_t field = frame_read16(headers->ip + (headers->version == 4 ? 2 : 4));
    return !field ? packet->length - offset : headers->version == 4 ? field : field + IPV6_HEADER;
}

bool superframe_start(struct superframe *superframe, const struct trace_packet *packet,
                      const struct headers *headers, uint32_t mtu)
{
    if (!headers->ip || headers->protocol != PROTOCOL_TCP || headers->is_fragment)
        return false;
    const uint32_t ip = (uint32_t)(headers->ip - packet->frame);
    const uint32_t length = min32(ip_length(packet, headers), packet->length - ip);
    /* Headers that the capture cut off are taken to have no options. */
    const uint32_t tcp = headers->transport
                             ? (uint32_t)(headers->transport - packet->frame)
                             : ip + (headers->version == 4 ? IPV4_HEADER : IPV6_HEADER);
    const uint32_t stated = tcp + 12 < packet->captured ? packet->frame[tcp + 12] / 16 * 4U : 0;
    const uint32_t inner = tcp - ip + max32(stated, TCP_HEADER);
    const uint32_t room = mtu - (headers->link.type == TYPE_PPPOE_SESSION ? PPPOE_HEADER : 0);
    if (length <= mtu || inner >= room || ip + room > sizeof superframe->piece)
        return false;
    superframe->whole = *packet;
    superframe->headers = *headers;
    superframe->header_bytes = ip + inner;
    superframe->payload_bytes = length - inner;
    superframe->segment_bytes = room - inner;
    superframe->done = 0;
    return true;
}

static void renew_checksum(uint8_t *ip, uint32_t bytes)
{
    frame_write16(ip + 10, 0);
    uint32_t sum = 0;
    for (uint32_t at = 0; at < bytes; at += 2)
        sum += frame_read16(ip + at);
    sum = (sum & 0xffff) + (sum >> 16);
    frame_write16(ip + 10, ~(sum + (sum >> 16)));
}

/* TCP's own checksum stays as it was: with offloading, a capture never had the right one. */
static void mend_headers(struct superframe *superframe, uint32_t length, bool is_last)
{
    const struct headers *headers = &superframe->headers;
    const uint8_t *frame = superframe->whole.frame;
    uint8_t *ip = superframe->piece + (headers->ip - frame);
    const uint32_t ip_bytes = length - (uint32_t)(headers->ip - frame);
    if (headers->link.type == TYPE_PPPOE_SESSION)
        frame_write16(ip - 4, ip_bytes + 2);
    if (headers->version == 4) {
        frame_write16(ip + 2, ip_bytes);
        frame_write16(ip + 4, frame_read16(ip + 4) + superframe->done / superframe->segment_bytes);
        renew_checksum(ip, (ip[0] & 15) * 4U);
    } else {
        frame_write16(ip + 4, ip_bytes - IPV6_HEADER);
    }
    if (!headers->transport)
        return;
    uint8_t *tcp = superframe->piece + (headers->transport - frame);
    const uint32_t sequence =
        (frame_read16(tcp + 4) << 16 | frame_read16(tcp + 6)) + superframe->done;
    frame_write16(tcp + 4, sequence >> 16);
    frame_write16(tcp + 6, sequence);
    tcp[13] &= (uint8_t) ~((is_last ? 0 : TCP_FIN | TCP_PUSH) |
                           (superframe->done ? TCP_WINDOW_REDUCED : 0));
}

bool superframe_next(struct superframe *superframe, struct trace_packet *piece)
{
    const struct trace_packet *whole = &superframe->whole;
    const uint32_t left = superframe->payload_bytes - superframe->done;
    if (!left)
        return false;
    const uint32_t bytes = min32(left, superframe->segment_bytes);
    const uint32_t head = min32(superframe->header_bytes, whole->captured);
    const uint32_t from = min32(superframe->header_bytes + superframe->done, whole->captured);
    const uint32_t body = min32(bytes, whole->captured - from);
    memcpy(superframe->piece, whole->frame, head);
    memcpy(superframe->piece + head, whole->frame + from, body);
    *piece = *whole;
    piece->frame = superframe->piece;
    piece->captured = head + body;
    piece->length = superframe->header_bytes + bytes;
    mend_headers(superframe, piece->length, bytes == left);
    superframe->done += bytes;
    return true;
}
