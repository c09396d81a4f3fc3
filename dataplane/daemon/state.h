/* The running forwarder, as the control side sees it. */
#pragma once

#include <pthread.h>

#include "dataplane/config/config.h"
#include "dataplane/devices/device.h"
#include "dataplane/poll/worker.h"
#include "dataplane/protocol/subscriber_sample.h"
#include "dataplane/protocol/upload.h"

enum { MAX_RX_QUEUES = 16 };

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

    /* These belong to the polling cores. `TX port` is NULL if nothing can leave by this port. */
    struct tx_port *tx;
    struct worker *owner;
    struct rx_queue *rx_queues;
    struct worker *pollers[MAX_RX_QUEUES];

    /* What the TX port was last given. Only their constant parts may be read here. */
    struct qdisc *qdisc;
    struct sample *sample;
    json_t *sampled_names; /* "classes" and "subscribers", by index, as they were at its start */
    struct subscriber_history history;
};

struct forwarder {
    pthread_mutex_t lock; /* between the control thread and telemetry's; polling never takes it */
    struct config *config;
    uint64_t changes; /* of the config, since the start */
    struct upload upload;
    struct tsc_clock clock;
    bool may_sleep;
    uint32_t port_count, worker_count;
    struct port ports[MAX_PORTS];
    struct worker *workers;
};

#define FOR_EACH_PORT(port, forwarder)                                   \
    for (__typeof__ (&(forwarder)->ports[0])(port) = (forwarder)->ports; \
         (port) < (forwarder)->ports + (forwarder)->port_count; (port)++)

/* The one of that name, or with NULL the only one, that has a buffer and if asked subscribers. */
struct port *forwarder_find_port(struct forwarder *forwarder, const char *name,
                                 bool with_subscribers, struct error *error);

struct mbuf_counts {
    uint64_t total, in_use;
};

struct mbuf_counts forwarder_mbufs(const struct forwarder *forwarder);
