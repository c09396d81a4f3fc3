/* The running forwarder, as the control side sees it. */
#pragma once

#include <pthread.h>

#include "dataplane/dpdk/device.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/worker.h"

enum { MAX_RX_QUEUES = 16, HANDOFF_RING = 4096 };

struct port {
    const struct port_config *config; /* within the forwarder's, which a change replaces */
    struct port *forward;             /* NULL if its arrivals go nowhere */
    uint32_t max_buffer;              /* as at the start, when the pool was sized for it */

    struct xdp_port *xdp;
    struct device_settings settings;
    struct device device;
    struct link_state link; /* the speed is the last one known */

    /* For the packets that leave by this port, so that no other port's backlog can starve them. */
    struct rte_mempool *pool;

    /* These belong to the polling cores. `outlet` is NULL if nothing can leave by this port. */
    struct outlet *outlet;
    struct worker *owner;
    struct inlet *inlets;
    struct worker *pollers[MAX_RX_QUEUES];

    /* What the outlet was last given. Only their constant parts may be read here. */
    struct stage *stage;
    struct sample *sample;
};

struct forwarder {
    pthread_mutex_t lock; /* between the control thread and telemetry's; polling never takes it */
    struct config *config;
    struct tsc_clock clock;
    uint32_t port_count, worker_count;
    struct port ports[MAX_PORTS];
    struct worker *workers;
};

#define FOR_EACH_PORT(port, forwarder)                                   \
    for (__typeof__ (&(forwarder)->ports[0])(port) = (forwarder)->ports; \
         (port) < (forwarder)->ports + (forwarder)->port_count; (port)++)

/* Takes over the config. `eal` needs no devices or sizes. Stop and close it even if this fails. */
bool forwarder_start(struct forwarder *forwarder, struct config *config, struct eal_settings eal,
                     bool may_sleep, struct error *error);

/* Ends the polling. A snapshot may still be taken. */
void forwarder_stop(struct forwarder *forwarder);

struct mbuf_counts {
    uint64_t total, in_use;
};

struct mbuf_counts forwarder_mbufs(const struct forwarder *forwarder);

/* Frees everything. Returns the state of the pools once all packets had been given back. */
struct mbuf_counts forwarder_close(struct forwarder *forwarder);

/* Runs the job on every core at once, between rounds, and waits for as long as that takes. */
void forwarder_run(struct forwarder *forwarder, mailbox_job *job, void *context);

/* The same for a job that changes nothing, which gives up on a core that is stuck in a driver. */
bool forwarder_ask(struct forwarder *forwarder, mailbox_job *job, void *context,
                   struct error *error);

/* A line on standard error. */
void forwarder_log(const char *format, ...) __attribute__((format(printf, 1, 2)));
void forwarder_warn(void *unused, const char *text);
