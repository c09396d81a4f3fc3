/* A QoS stage under test: mbufs that carry their class and length go in, and some come out. */
#pragma once

#include <rte_mbuf.h>
#include <stdbool.h>

enum { LARGEST_BURST = 256 };

struct workload {
    uint32_t classes;
    bool imix;
    bool overload;   /* twice the port's rate; else its very rate, with a standing backlog */
    uint32_t buffer; /* the backlog is half of it */
};

struct bench_packet {
    uint16_t length;
    uint8_t class, excess;
    uint32_t flow;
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
};

/* One byte on the wire takes one nanosecond. */
extern const struct contender weir_contender, sched_contender;
