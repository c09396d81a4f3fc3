#include "dataplane/packet/rewrite.h"

#include "dataplane/packet/headers.h"

enum { ECN_BITS = 3, DEI_BIT = 0x10, FCS_BYTES = 4, LEAST_PAYLOAD = 46 };

/*
 * A pseudowire's payload can look like IP by chance, and must not be damaged. Real IP states the
 * length that is left of the frame, but for padding or an FCS.
 */
static bool is_surely_ip(const struct headers *headers, uint32_t bytes_left)
{
    if (!frame_is_mpls(headers->link.type))
        return true;
    const uint32_t stated = headers->version == 4 ? frame_read16(headers->ip + 2)
                                                  : frame_read16(headers->ip + 4) + IPV6_HEADER;
    return stated <= bytes_left &&
           bytes_left <= (stated < LEAST_PAYLOAD ? LEAST_PAYLOAD : stated) + FCS_BYTES;
}

/* RFC 1624, equation 3. A checksum that was wrong stays wrong, so damage is not hidden. */
static void adjust_checksum(uint8_t *checksum, uint32_t old_word, uint32_t new_word)
{
    uint32_t sum = (frame_read16(checksum) ^ 0xffff) + (old_word ^ 0xffff) + new_word;
    sum = (sum & 0xffff) + (sum >> 16);
    frame_write16(checksum, ~(sum + (sum >> 16)));
}

void frame_rewrite(const struct rewrite_rules *rules, uint8_t mark, uint8_t *frame,
                   uint32_t readable, uint32_t length)
{
    const struct remark *remark = &rules->lanes[mark_lane(mark)];
    const struct headers headers = headers_parse(frame, readable);
    if (remark->sets_dei && headers.link.vlan != NO_VLAN)
        frame[ETHERNET_HEADER] |= DEI_BIT;
    if (!headers.ip || !is_surely_ip(&headers, length - (uint32_t)(headers.ip - frame)))
        return;

    uint8_t *ip = frame + (headers.ip - frame);
    const uint32_t shift = headers.version == 4 ? 0 : 4, old_word = frame_read16(ip);
    uint32_t marking = old_word >> shift & 0xff;
    if (remark->sets_dscp)
        marking = (uint32_t)remark->dscp << 2 | (marking & ECN_BITS);
    if ((mark & MARK_CONGESTED) && (marking & ECN_BITS))
        marking |= ECN_BITS;
    const uint32_t new_word = (old_word & ~(0xffU << shift)) | marking << shift;
    if (new_word == old_word)
        return;
    frame_write16(ip, new_word);
    if (headers.version == 4)
        adjust_checksum(ip + 10, old_word, new_word);
}
