/*
 * One TCP connection, both ends, in whole segments. The port keeps a flow's segments in order, and
 * no ACK is lost, so a sender knows of a loss as soon as a later segment is acknowledged.
 */
#pragma once

#include "control/traffic/tcp/control.h"
#include "dataplane/config/config.h"

enum fate { SEGMENT_QUEUED, SEGMENT_ARRIVED, SEGMENT_DROPPED };

/* One sending of a piece of data. It is the packet's handle while the port has it. */
struct segment {
    struct segment *next;
    struct flow *flow;
    uint64_t data : 60; /* its place in the stream */
    uint64_t fate : 2, is_repair : 1, congested : 1;
    double sent_at, acked_at; /* the second is when the ACK gets back */
    uint64_t delivered;       /* these three are the flow's, as they were at the sending */
    double delivered_at, newest_sent_at;
};

struct segment_list {
    struct segment *first, *last;
};

struct flow {
    struct sender sender;
    enum tcp_kind kind;
    double rtt;    /* without the port's wait */
    uint64_t size; /* in segments; UINT64_MAX for a flow that always has data */

    struct segment_list flight, repairs;
    struct segment *next_acked; /* the first in flight that has arrived */
    uint64_t next_data;
    uint32_t alive, holes; /* in flight and not dropped; known to be lost and not yet delivered */
    uint64_t phase_data;   /* the phase ends when all data before this has been delivered, */
    uint32_t phase_left;   /* of which so much is left */
    uint32_t burst, time_outs;
    bool probed;
    double send_at, paced_until, active_at, rtt_deviation, delivered_at, newest_sent_at;
    uint64_t reductions;

    uint64_t received_data; /* the receiver has all before this, but for `missing` */
    uint32_t missing;
    struct segment *unacked; /* one whose ACK it is holding back */
    double last_acked_at;

    union {
        struct aimd aimd;
        struct bbr bbr;
    };
};

/* The first segments leave at `now`. */
void flow_start(struct flow *flow, enum tcp_kind kind, double rtt, uint64_t size, double now,
                uint64_t seed);

/* When it next has something to do; INFINITY while it waits for the port. */
double flow_due(const struct flow *flow);

/*
 * Does what is due. Returns a segment to send, or NULL. Segments come from the list `spare`, which
 * must not be empty, and go back there.
 */
struct segment *flow_step(struct flow *flow, double now, struct segment **spare);

/* The segment reached the receiver. */
void flow_arrived(struct segment *segment, double now, bool congested);
void flow_dropped(struct segment *segment);

static inline bool flow_is_done(const struct flow *flow)
{
    return flow->sender.delivered == flow->size;
}
