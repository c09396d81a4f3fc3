#include "dataplane/measure/react_packet.h"

#include "dataplane/base/util.h"
#include "dataplane/packet/flow.h"

enum { UDP_HEADER = 8, QUIC_PORT = 443, QUIC_FIXED_BIT = 0x40 };
enum { TCP_HEADER = 20, TCP_SYN = 0x02, TCP_ACK = 0x10, TCP_CWR = 0x80 };
enum { OPTION_END = 0, OPTION_NOTHING = 1, OPTION_STAMPS = 8, STAMPS_LENGTH = 10 };

static uint32_t read32(const uint8_t *at)
{
    return frame_read16(at) << 16 | frame_read16(at + 2);
}

static uint64_t hash_end(const struct headers *headers, enum end end, uint64_t hash)
{
    const uint8_t *address = headers_address(headers, end);
    const uint64_t port = flow_has_ports(headers) ? headers_port(headers, end) : 0;
    const uint64_t odd = 0x9e3779b97f4a7c15;
    if (headers->version == 4)
        return flow_mix(hash ^ (flow_word(address, 4) << 16 | port), odd);
    hash = flow_mix(hash ^ flow_word(address, 8), odd);
    return flow_mix(flow_mix(hash ^ flow_word(address + 8, 8), odd) ^ port, odd);
}

/* Where the IP packet ends in the frame. Short frames are padded, and superframes may say 0. */
static uint32_t packet_end(const uint8_t *frame, const struct headers *headers, uint32_t length)
{
    const uint32_t field = frame_read16(headers->ip + (headers->version == 4 ? 2 : 4));
    const uint32_t start = (uint32_t)(headers->ip - frame);
    return field ? start + field + (headers->version == 4 ? 0 : IPV6_HEADER) : length;
}

static void read_stamps(const uint8_t *options, uint32_t length, struct react_packet *packet)
{
    for (uint32_t i = 0; i + STAMPS_LENGTH <= length && options[i] != OPTION_END;) {
        if (options[i] == OPTION_STAMPS) {
            packet->stamp = read32(options + i + 2);
            packet->echo = read32(options + i + 6);
            packet->traits |= TRAIT_STAMPED;
            return;
        }
        i += options[i] == OPTION_NOTHING ? 1 : max32(options[i + 1], 2);
    }
}

static void read_tcp(const uint8_t *tcp, uint32_t readable, uint32_t length,
                     struct react_packet *packet)
{
    const uint32_t header = max32((tcp[12] >> 4) * 4u, TCP_HEADER), flags = tcp[13];
    const uint32_t data = length - min32(header, length) + !!(flags & TCP_SYN);
    packet->end = read32(tcp + 4) + data;
    packet->acknowledged = read32(tcp + 8);
    packet->traits |= (data ? TRAIT_DATA : 0) | (flags & TCP_ACK ? TRAIT_ACKNOWLEDGES : 0);
    /* In a SYN, CWR only offers ECN. */
    packet->traits |= flags & TCP_SYN ? TRAIT_SYN : flags & TCP_CWR ? TRAIT_SLOWED : 0;
    read_stamps(tcp + TCP_HEADER, min32(header, readable) - TCP_HEADER, packet);
}

static bool is_quic(const struct headers *headers, uint32_t readable)
{
    return headers_carry(headers, PROTOCOL_UDP) &&
           (headers_port(headers, SOURCE) == QUIC_PORT ||
            headers_port(headers, DESTINATION) == QUIC_PORT) &&
           (readable <= UDP_HEADER || headers->transport[UDP_HEADER] & QUIC_FIXED_BIT);
}

struct react_packet react_packet_of(const uint8_t *frame, uint32_t captured, uint32_t length,
                                    bool is_answer)
{
    struct react_packet packet = {0};
    const struct headers headers = headers_parse(frame, captured);
    if (!headers.ip)
        return packet;
    const uint64_t sender = hash_end(&headers, is_answer ? DESTINATION : SOURCE, headers.protocol);
    packet.flow = (uint32_t)hash_end(&headers, is_answer ? SOURCE : DESTINATION, sender) | 1u << 31;
    const uint32_t start = headers.transport ? (uint32_t)(headers.transport - frame) : captured;
    packet.traits = (headers.ecn ? TRAIT_ECN : 0) |
                    (headers.protocol == PROTOCOL_TCP ? TRAIT_TCP : 0) |
                    (is_quic(&headers, captured - start) ? TRAIT_QUIC : 0);
    if (headers_carry(&headers, PROTOCOL_TCP) && start + TCP_HEADER <= captured)
        read_tcp(headers.transport, captured - start,
                 max32(packet_end(frame, &headers, length), start) - start, &packet);
    return packet;
}
