/*
 * A library for LD_PRELOAD that gives virtual devices a NIC's timing and faults. The device
 * beneath still makes and takes the frames.
 *
 * It acts on each port for which the folder $TEST_NIC has a file N.link_bps when the port starts,
 * where N is the port's number. Each of its settings is such a file, with a number in it, and is
 * read again every few milliseconds.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_ethdev.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

enum { PORTS = 4, LONGEST_RING = 4096, FREED_TOGETHER = 32, WIRE_OVERHEAD = 24 };
enum { READ_EVERY_US = 5000, STALLS_A_SECOND = 20 };

enum setting {
    LINK_BPS, /* the TX ring drains at this rate */
    RX_PPS,   /* frames arrive evenly, and are missed if the RX ring is full */
    STALL_US, /* a poll takes this long, 20 times a second */
    DOWN,     /* the link is down: nothing arrives, and what is sent is lost */
    PAUSED,   /* the peer sends pause frames, so the TX ring does not drain */
    SETTINGS
};

static const char *const setting_names[SETTINGS] = {"link_bps", "rx_pps", "stall_us", "down",
                                                    "paused"};

static struct nic {
    _Atomic bool started;
    _Atomic double settings[SETTINGS];
    struct rte_eth_fp_ops beneath;

    uint16_t rx_ring;
    double polled_at, stalled_at, in_rx_ring;
    _Atomic uint64_t missed;

    uint16_t tx_ring;
    uint32_t freed, sent, queued; /* running counts, which index `descriptors` */
    double wire_free;
    struct rte_mbuf *descriptors[LONGEST_RING];
} nics[PORTS];

static double seconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* A file that is being written leaves its setting as it was. */
static void read_settings(uint16_t port)
{
    for (uint32_t setting = 0; setting < SETTINGS; setting++) {
        char path[PATH_MAX], line[64];
        snprintf(path, sizeof(path), "%s/%u.%s", getenv("TEST_NIC"), port, setting_names[setting]);
        FILE *file = fopen(path, "re");
        if (!file)
            continue;
        if (fgets(line, sizeof(line), file))
            nics[port].settings[setting] = strtod(line, NULL);
        fclose(file);
    }
}

static void *watch_settings(void *unused)
{
    while (usleep(READ_EVERY_US) == 0)
        for (uint32_t port = 0; port < PORTS; port++)
            if (nics[port].started)
                read_settings((uint16_t)port);
    return unused;
}

static void start_watching(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, watch_settings, NULL);
}

static uint16_t receive(void *queue, struct rte_mbuf **mbufs, uint16_t most)
{
    struct nic *nic = queue;
    double now = seconds();
    if (now > nic->stalled_at + 1.0 / STALLS_A_SECOND)
        for (nic->stalled_at = now; now < nic->stalled_at + nic->settings[STALL_US] / 1e6;)
            now = seconds();
    if (nic->polled_at != 0 && nic->settings[DOWN] == 0)
        nic->in_rx_ring += (now - nic->polled_at) * nic->settings[RX_PPS];
    nic->polled_at = now;
    if (nic->in_rx_ring >= nic->rx_ring + 1) {
        const uint64_t missed = (uint64_t)nic->in_rx_ring - nic->rx_ring;
        nic->missed += missed;
        nic->in_rx_ring -= (double)missed;
    }
    const uint16_t due = RTE_MIN(most, (uint16_t)nic->in_rx_ring);
    const uint16_t count =
        due ? nic->beneath.rx_pkt_burst(nic->beneath.rxq.data[0], mbufs, due) : 0;
    nic->in_rx_ring -= count;
    return count;
}

static void free_descriptors(struct nic *nic, uint32_t count)
{
    while (count--)
        rte_pktmbuf_free(nic->descriptors[nic->freed++ % LONGEST_RING]);
}

static void drain(struct nic *nic)
{
    const double now = seconds();
    for (; nic->sent != nic->queued && nic->settings[PAUSED] == 0; nic->sent++) {
        const uint32_t bytes = nic->descriptors[nic->sent % LONGEST_RING]->pkt_len + WIRE_OVERHEAD;
        const double done = nic->wire_free + 8 * bytes / nic->settings[LINK_BPS];
        if (done > now)
            return;
        nic->wire_free = done;
    }
    nic->wire_free = now;
}

/* As in Intel's drivers, one descriptor stays unused, and sent ones are freed only in batches. */
static uint16_t transmit(void *queue, struct rte_mbuf **mbufs, uint16_t count)
{
    struct nic *nic = queue;
    drain(nic);
    free_descriptors(nic, RTE_ALIGN_FLOOR(nic->sent - nic->freed, FREED_TOGETHER));
    count = RTE_MIN(count, (uint16_t)(nic->tx_ring - 1 - (nic->queued - nic->freed)));
    for (uint32_t i = 0; i < count; i++) {
        nic->descriptors[nic->queued++ % LONGEST_RING] = mbufs[i];
        rte_mbuf_refcnt_update(mbufs[i], 1);
    }
    const uint16_t passed = count && nic->settings[DOWN] == 0
                                ? nic->beneath.tx_pkt_burst(nic->beneath.txq.data[0], mbufs, count)
                                : 0;
    rte_pktmbuf_free_bulk(mbufs + passed, count - passed);
    return count;
}

int rte_eth_rx_queue_setup(uint16_t port, uint16_t queue, uint16_t ring, unsigned int node,
                           const struct rte_eth_rxconf *settings, struct rte_mempool *pool)
{
    nics[port].rx_ring = ring;
    return REAL(rte_eth_rx_queue_setup)(port, queue, ring, node, settings, pool);
}

int rte_eth_tx_queue_setup(uint16_t port, uint16_t queue, uint16_t ring, unsigned int node,
                           const struct rte_eth_txconf *settings)
{
    nics[port].tx_ring = RTE_MIN(ring, LONGEST_RING);
    return REAL(rte_eth_tx_queue_setup)(port, queue, ring, node, settings);
}

static bool is_nic(uint16_t port)
{
    if (!nics[port].started)
        read_settings(port);
    return nics[port].settings[LINK_BPS] > 0;
}

int rte_eth_dev_info_get(uint16_t port, struct rte_eth_dev_info *info)
{
    const int result = REAL(rte_eth_dev_info_get)(port, info);
    if (result == 0 && is_nic(port)) {
        info->driver_name = "net_test_nic";
        info->max_rx_queues = 1;
    }
    return result;
}

int rte_eth_dev_start(uint16_t port)
{
    static void *queues[PORTS];
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const int result = REAL(rte_eth_dev_start)(port);
    if (result != 0 || !is_nic(port))
        return result;
    struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[port];
    nics[port].beneath = *ops;
    queues[port] = &nics[port];
    ops->rxq.data = ops->txq.data = &queues[port];
    ops->rx_pkt_burst = receive;
    ops->tx_pkt_burst = transmit;
    nics[port].started = true;
    return pthread_once(&once, start_watching);
}

int rte_eth_dev_stop(uint16_t port)
{
    struct nic *nic = &nics[port];
    nic->started = false;
    nic->sent = nic->queued;
    free_descriptors(nic, nic->queued - nic->freed);
    return REAL(rte_eth_dev_stop)(port);
}

int rte_eth_link_get_nowait(uint16_t port, struct rte_eth_link *link)
{
    const int result = REAL(rte_eth_link_get_nowait)(port, link);
    if (nics[port].started) {
        link->link_status = nics[port].settings[DOWN] == 0;
        link->link_speed = (uint32_t)(nics[port].settings[LINK_BPS] / 1e6);
    }
    return result;
}

int rte_eth_stats_get(uint16_t port, struct rte_eth_stats *stats)
{
    const int result = REAL(rte_eth_stats_get)(port, stats);
    stats->imissed += nics[port].missed;
    return result;
}
