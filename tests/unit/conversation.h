/* Synthetic flows with their answers, frame by frame as they pass a port. */
#pragma once

#include <stddef.h>

#include "dataplane/measure/react.h"

enum { DATA_BYTES = 1514, ANSWER_BYTES = 66, HEADER_BYTES = 66 };

enum dialect {
    SPEAKS_TCP,
    SPEAKS_TCP_UNSTAMPED, /* it begins with a handshake */
    SPEAKS_TCP_FLOOD,     /* the same segment again and again */
    SPEAKS_QUIC,
    SPEAKS_UDP,
};

/* Flows send evenly. The first frame that is at least `near_ms` after an answer echoes it. */
struct conversation {
    enum dialect dialect;
    uint32_t flows;
    double rate_pps; /* of all the flows together */
    double near_ms, wait_ms, far_ms;
    double from_s, until_s;
    bool unanswered, ecn, repeats;
    uint8_t mark;
};

struct passing {
    uint64_t time;
    enum react_point point;
    uint32_t length;
    uint8_t mark, frame[HEADER_BYTES];
};

/* In order of time. The caller frees them. */
struct passing *converse(const struct conversation conversations[], uint32_t kinds, size_t *count);

/* A capture on the senders' side of the port. The path is good until the program ends. */
const char *conversation_capture(const struct conversation conversations[], uint32_t kinds);
