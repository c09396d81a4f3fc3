/* Builds test frames: headers that carry a marking, then zeros, then a stamp for the sink. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { STAMP_BYTES = 14, LONGEST_FRAME = 65535 };

struct flow {
    bool is_ipv6;
    uint8_t protocol;
    uint16_t source_port, destination_port;
    uint8_t source[16], destination[16];
};

struct frame_shape {
    bool tagged, labelled;
    uint8_t pcp, dei, exp, dscp, ecn;
    uint16_t vlan;
    struct flow flow;
};

/* The shortest frame that holds the headers and a stamp; never below Ethernet's 60 bytes. */
uint32_t shape_shortest(const struct frame_shape *shape);

/* `length` is at least shape_shortest. The stamp is left as zeros. */
void shape_write(const struct frame_shape *shape, uint8_t *frame, uint32_t length);

/* Times wrap at 48 bits, and so must be subtracted under this mask. */
#define STAMP_TIME_MASK ((UINT64_C(1) << 48) - 1)
enum { STAMP_RUN_MASK = 0xffffff };

/* The last bytes of a frame. */
struct stamp {
    uint32_t run; /* tells this run's frames from all others */
    uint8_t lane;
    uint32_t sequence; /* counts the frames of a class, of both colours */
    uint64_t time;     /* ns */
};

void stamp_write(const struct stamp *stamp, uint8_t bytes[STAMP_BYTES]);
struct stamp stamp_read(const uint8_t bytes[STAMP_BYTES]);
