/* A QoS stage under test: mbufs that carry their class and length go in, and some come out. */
#pragma once

#include <rte_mbuf.h>
#include <stdbool.h>

enum { LARGEST_BURST = 256 };

enum discipline { STRICT, FIFO, IMPATIENCE, WEIGHTS, CONTROL_CLASS, TIME_LIMITS, FQ_CODEL };

/* Every other subscriber is heavy. Those get 3/4 of the packets, and their caps let half through.
 */
#define HEAVY_SHARE 0.75
#define SENT_WITH_CAPS (1 - HEAVY_SHARE / 2)

struct workload {
    uint32_t classes;
    bool imix;
    bool overload;   /* twice the port's rate; else its very rate, with a standing backlog */
    uint32_t buffer; /* the backlog is half of it */
    enum discipline discipline; /* Weir's; rte_sched always serves by strict priority */
    uint32_t subscribers;       /* with these, the caps limit in place of the port */
};

struct bench_packet {
    uint16_t length;
    uint8_t class, excess;
    uint32_t flow, subscriber;
};

struct setup {
    uint32_t burst;
    uint32_t pipes, queue_size; /* rte_sched's */
};

/* One burst in, and the service that the port has time for meanwhile. */
struct step {
    struct rte_mbuf *in[LARGEST_BURST];
    uint32_t in_count;
    uint32_t serve_packets; /* the same service, as a count and as a time */
    uint64_t serve_ns;
    struct rte_mbuf *out[32 * LARGEST_BURST]; /* sent or lost, for the caller to free */
    uint32_t out_count;
    uint32_t sent, freed_inside;
};

struct contender {
    void *(*create)(const struct workload *workload, struct setup setup);
    /* Stands for the classifier, and is not timed. */
    void (*label)(void *stage, struct rte_mbuf *mbuf, struct bench_packet packet);
    void (*run)(void *stage, struct step *step);
    void (*destroy)(void *stage);
    uint64_t (*bytes)(const struct workload *workload, struct setup setup);
};

/* One byte on the wire takes one nanosecond. */
extern const struct contender weir_contender, sched_contender;
