/*
 * The queue's rules, written as plainly as possible: one list, searched for every decision.
 *
 * Three choices are left to the engine, within bounds: the fattest flow, the fattest subscriber,
 * and whose turn it is in the tree. The reference is told what it chose, and asserts the bounds.
 */
#pragma once

#include "dataplane/engine/engine.h"

enum { REFERENCE_CAPACITY = 1024, REFERENCE_NODES = 8, REFERENCE_FLOWS = 12 };
enum { THE_PORT = REFERENCE_NODES, OWNERS };
typedef unsigned __int128 fine_time; /* 2^-24 ns */

struct reference_packet {
    uintptr_t id;
    uint64_t arrival;
    uint32_t length, class, colour, ecn;
    uint32_t owner; /* a leaf, or THE_PORT */
    uint32_t flow;  /* 0 unless its class has flow queues */
};

struct reference_flow {
    enum { NEW_FLOW = 1, OLD_FLOW } list;
    uint64_t joined; /* orders each list */
    int64_t deficit;
    uint64_t above_until, next_drop;
    uint32_t drops, drops_on_entry;
    bool is_above, dropping;
};

struct reference_class {
    fine_time cap_full_at;
    uint64_t counter, lead;
    struct reference_flow flows[REFERENCE_FLOWS];
};

struct reference_owner {
    fine_time cap_full_at;
    struct reference_class classes[MAX_CLASSES];
    uint64_t sent, dropped;
};

struct reference_queue {
    struct engine_rules rules;
    struct tree_node nodes[REFERENCE_NODES];
    unsigned __int128 wire_free; /* in ns times the rate's `milli` */
    double wire_ns;
    uint32_t waiting, owner_on_wire;
    uint64_t joins;
    struct reference_packet packets[REFERENCE_CAPACITY]; /* in arrival order */
    struct reference_owner owners[OWNERS];
    struct engine_stats stats;

    /* What the engine dropped, in order, and how many of those the rules have explained. */
    uintptr_t lost[2 * REFERENCE_CAPACITY];
    uint32_t lost_count, explained;
};

/* Time has come to `now`, with or without arrivals. */
void reference_reach(struct reference_queue *queue, uint64_t now);
void reference_offer(struct reference_queue *queue, uint64_t now, uintptr_t id, uint32_t length,
                     uint8_t mark, struct packet_id identity);

/* The first time at which the caps let a service start; UINT64_MAX with nothing waiting. */
uint64_t reference_next_start(const struct reference_queue *queue);

/* How much later than that a tree may start it. */
uint64_t reference_lateness(const struct reference_queue *queue);

/* Asserts that this is the packet to start at `start`. Returns the mark with which it leaves. */
uint8_t reference_serve(struct reference_queue *queue, uint64_t start, uintptr_t id);

void reference_change(struct reference_queue *queue, uint64_t now, const struct engine_rules *rules,
                      const uint8_t heirs[], const uint32_t node_heirs[]);
uint32_t reference_occupancy(const struct reference_queue *queue, uint64_t now);
