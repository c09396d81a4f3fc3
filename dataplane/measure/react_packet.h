/* What one frame tells of its sender. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum react_trait {
    TRAIT_TCP = 1 << 0,
    TRAIT_QUIC = 1 << 1,
    TRAIT_ECN = 1 << 2,
    TRAIT_SYN = 1 << 3,
    TRAIT_ACKNOWLEDGES = 1 << 4,
    TRAIT_DATA = 1 << 5, /* it takes up sequence numbers, as a SYN does too */
    TRAIT_STAMPED = 1 << 6,
    TRAIT_SLOWED = 1 << 7,
    TRAIT_ADVANCES = 1 << 8, /* only a flow's history shows this */
};

struct react_packet {
    uint64_t time;
    uint32_t flow;              /* a hash of the ends; 0 if it is not IP */
    uint32_t end, acknowledged; /* TCP's sequence numbers: past its data, and of the other side */
    uint32_t stamp, echo;       /* TCP's timestamps */
    uint16_t traits;
};

/* `captured` bytes can be read. An answer gets the `flow` of the data that it answers. */
struct react_packet react_packet_of(const uint8_t *frame, uint32_t captured, uint32_t length,
                                    bool is_answer);
