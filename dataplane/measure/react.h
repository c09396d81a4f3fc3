/*
 * Learns which of a port's traffic reacts to loss, in constant memory (docs/traffic.md).
 *
 * Flows hash to a fixed number of slots. In each epoch of about a second, a slot follows the flow
 * of its first long frame, and only counts the others' bytes. A flow is followed with a chance in
 * proportion to its traffic, so it stands for as many flows as the slot's bytes are to its own.
 *
 * A round trip is the sum of two halves, each the least seen: from data leaving the port to its
 * acknowledgement, and from that to the arrival of its echo. The wait in the port is in neither.
 */
#pragma once

#include <stdatomic.h>

#include "dataplane/measure/react_counts.h"
#include "dataplane/measure/react_packet.h"

enum react_point {
    REACT_ARRIVAL,   /* classified, and before the meters and admission */
    REACT_DEPARTURE, /* about to be transmitted */
    REACT_ANSWER,    /* received by this port, and about to be passed on the other way */
    REACT_POINTS,
};

enum { REACT_SLOTS = 512, REACT_ANSWERS = 512 };

/* A number that has passed, and the least time that any has taken to be echoed. */
struct react_probe {
    uint32_t awaited;
    uint32_t least_ns; /* 0 until there is one */
    uint64_t sent_at;  /* 0 while nothing is awaited */
};

struct react_slot {
    uint32_t flow;
    uint32_t arrived_end, departed_end, answered; /* the highest so far; 0 before the first */
    struct react_probe far, near;
    bool was_bulk;
    struct {
        uint64_t slot_bytes, bytes; /* in long frames: of all its flows, and of the one followed */
        uint32_t answers;
        uint16_t traits;
        uint8_t mark, ticks;
    } epoch;
};

/* It starts zeroed. One core owns it, but one other may make the calls for REACT_ANSWER. */
struct react {
    struct {
        _Alignas(64) uint64_t at;
    } due[REACT_POINTS];
    _Alignas(64) _Atomic uint32_t answers_in;
    _Alignas(64) _Atomic uint32_t answers_out;
    struct react_packet answers[REACT_ANSWERS]; /* a ring */

    uint64_t epoch;
    struct react_slot slots[REACT_SLOTS];
    struct react_counts counts, at_epoch, at_last_epoch;
};

/* Whether the next burst should be shown. This is what keeps the cost to a share of the time. */
static inline bool react_due(const struct react *react, enum react_point point, uint64_t now)
{
    return now >= react->due[point].at;
}

/*
 * Shows one frame, of which `captured` bytes can be read. Only an arrival needs its `mark`. Read
 * `now` from the clock after receiving and before transmitting, or a round trip may seem too short.
 */
void react_see(struct react *react, enum react_point point, uint64_t now, const uint8_t *frame,
               uint32_t captured, uint32_t length, uint8_t mark);

/* A live change. Starts afresh unless each of `class_count` classes is its own heir. */
void react_adopt(struct react *react, const uint8_t heirs[], uint32_t class_count);

/* The counts of the last second or two. Brings `react->counts`, from the start, up to date. */
void react_recent(struct react *react, uint64_t now, struct react_counts *recent);
