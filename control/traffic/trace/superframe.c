#include "control/traffic/trace/superframe.h"

#include <string.h>

#include "dataplane/base/util.h"

enum { TCP_HEADER = 20, TCP_FIN = 0x01, TCP_PUSH = 0x08, TCP_WINDOW_REDUCED = 0x80 };
enum { JUMBO_HEADER = 8, JUMBO_OPTION = 0xc2 };

uint32_t ip_length(const struct trace_packet *packet, const struct headers *headers)
{
    const uint32_t offset = headers->ip ? (uint32_t)(headers->ip - packet->frame) : UINT32_MAX;
    if (offset >= packet->length)
        return 0;
    /* Offloading leaves the field 0, as does a packet that is too long for it. */
    const uint32_t field = frame_read16(headers->ip + (headers->version == 4 ? 2 : 4));
    return !field ? packet->length - offset : headers->version == 4 ? field : field + IPV6_HEADER;
}

/* A hop-by-hop header that holds only the length of a jumbogram (RFC 2675). */
static uint32_t jumbo_bytes(const struct trace_packet *packet, const struct headers *headers)
{
    const uint8_t *ip = headers->ip;
    return headers->version == 6 &&
                   ip - packet->frame + IPV6_HEADER + JUMBO_HEADER <= packet->captured &&
                   ip[6] == PROTOCOL_HOP_BY_HOP && !ip[IPV6_HEADER + 1] &&
                   ip[IPV6_HEADER + 2] == JUMBO_OPTION
               ? JUMBO_HEADER
               : 0;
}

bool superframe_start(struct superframe *superframe, const struct trace_packet *packet,
                      const struct headers *headers, uint32_t mtu)
{
    if (!headers->ip || headers->protocol != PROTOCOL_TCP || headers->is_fragment)
        return false;
    const uint32_t ip = (uint32_t)(headers->ip - packet->frame);
    const uint32_t jumbo = jumbo_bytes(packet, headers);
    const uint32_t length =
        max32(min32(ip_length(packet, headers), packet->length - ip), jumbo) - jumbo;
    /* Headers that the capture cut off are taken to have no options. */
    const uint32_t tcp = headers->transport
                             ? (uint32_t)(headers->transport - packet->frame)
                             : ip + jumbo + (headers->version == 4 ? IPV4_HEADER : IPV6_HEADER);
    const uint32_t stated = tcp + 12 < packet->captured ? packet->frame[tcp + 12] / 16 * 4U : 0;
    const uint32_t inner = tcp - ip - jumbo + max32(stated, TCP_HEADER);
    const uint32_t room = mtu - (headers->link.type == TYPE_PPPOE_SESSION ? PPPOE_HEADER : 0);
    if (length <= mtu || inner >= room || ip + room > sizeof superframe->piece)
        return false;
    superframe->whole = *packet;
    superframe->headers = *headers;
    superframe->header_bytes = ip + inner;
    superframe->jumbo_bytes = jumbo;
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
    uint8_t *tcp = superframe->piece + (headers->transport - frame) - superframe->jumbo_bytes;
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
    const uint32_t jumbo = superframe->jumbo_bytes;
    const uint32_t head = min32(superframe->header_bytes, whole->captured - jumbo);
    const uint32_t from =
        min32(superframe->header_bytes + jumbo + superframe->done, whole->captured);
    const uint32_t body = min32(bytes, whole->captured - from);
    memcpy(superframe->piece, whole->frame, head);
    if (jumbo) {
        const uint32_t ip = (uint32_t)(superframe->headers.ip - whole->frame),
                       end = ip + IPV6_HEADER;
        superframe->piece[ip + 6] = whole->frame[end];
        memcpy(superframe->piece + end, whole->frame + end + jumbo, head - end);
    }
    memcpy(superframe->piece + head, whole->frame + from, body);
    *piece = *whole;
    piece->frame = superframe->piece;
    piece->captured = head + body;
    piece->length = superframe->header_bytes + bytes;
    mend_headers(superframe, piece->length, bytes == left);
    superframe->done += bytes;
    return true;
}
