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
#include <rte_timer.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

enum { PORTS = 4, LONGEST_RING = 4096, FREED_TOGETHER = 32, WIRE_OVERHEAD = 24 };
enum { READ_EVERY_US = 5000, STALLS_A_SECOND = 20, BNXT_RINGS = 5 };

enum setting {
    LINK_BPS, /* the TX ring drains at this rate */
    RX_PPS,   /* frames arrive evenly, and are missed if the RX ring is full */
    STALL_US, /* a poll takes this long, 20 times a second */
    DOWN,     /* the link is down: nothing arrives, and what is sent is lost */
    PAUSED,   /* the peer sends pause frames, so the TX ring does not drain */
    MISSED,   /* added to the driver's count of missed frames */
    NO_STATS, /* the driver fails to give its counts */
    EVENT,    /* each new value is raised as an rte_eth_event_type */
    HUNG,     /* a watchdog, which is an rte_timer as in ENA, raises a reset */
    VF,       /* the driver refuses promiscuous mode, and has no say in its link */
    BNXT,     /* it goes by that name, and with scatter takes five rings of mbufs */
    SETTINGS
};

static const char *const setting_names[SETTINGS] = {"link_bps", "rx_pps", "stall_us", "down",
                                                    "paused",   "missed", "no_stats", "event",
                                                    "hung",     "vf",     "bnxt"};

static struct nic {
    _Atomic bool started;
    _Atomic double settings[SETTINGS];
    struct rte_eth_fp_ops beneath;

    _Atomic bool held_down;
    struct rte_timer watchdog;
    struct {
        _Atomic rte_eth_dev_cb_fn call;
        void *context;
    } listeners[RTE_ETH_EVENT_MAX];

    struct rte_mempool *pool;
    struct rte_mbuf *scatter_rings[BNXT_RINGS * LONGEST_RING];
    uint32_t scatter_mbufs;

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

static void raise_event(uint16_t port, enum rte_eth_event_type type)
{
    const rte_eth_dev_cb_fn call = nics[port].listeners[type].call;
    if (call)
        call(port, type, nics[port].listeners[type].context, NULL);
}

static void *watch_settings(void *unused)
{
    while (usleep(READ_EVERY_US) == 0) {
        for (uint32_t port = 0; port < PORTS; port++) {
            if (!nics[port].started)
                continue;
            const double event = nics[port].settings[EVENT];
            read_settings((uint16_t)port);
            if (nics[port].settings[EVENT] != event)
                raise_event((uint16_t)port, (enum rte_eth_event_type)nics[port].settings[EVENT]);
        }
    }
    return unused;
}

static void check_health(struct rte_timer *timer, void *context)
{
    (void)timer;
    const struct nic *nic = context;
    if (nic->settings[HUNG] != 0)
        raise_event((uint16_t)(nic - nics), RTE_ETH_EVENT_INTR_RESET);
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
    nics[port].pool = pool;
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
        info->driver_name = nics[port].settings[BNXT] != 0 ? "net_bnxt" : "net_test_nic";
        info->rx_offload_capa |= RTE_ETH_RX_OFFLOAD_SCATTER;
        info->max_rx_queues = 1;
    }
    return result;
}

static bool fill_scatter_rings(uint16_t port)
{
    struct nic *nic = &nics[port];
    struct rte_eth_conf conf;
    if (nic->settings[BNXT] == 0 || rte_eth_dev_conf_get(port, &conf) != 0 ||
        !(conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCATTER))
        return true;
    const uint32_t mbufs =
        BNXT_RINGS * RTE_MIN(rte_align32pow2(nic->rx_ring), (uint32_t)LONGEST_RING);
    if (rte_pktmbuf_alloc_bulk(nic->pool, nic->scatter_rings, mbufs) != 0)
        return false;
    nic->scatter_mbufs = mbufs;
    return true;
}

int rte_eth_dev_start(uint16_t port)
{
    static void *queues[PORTS];
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const int result = REAL(rte_eth_dev_start)(port);
    if (result != 0 || !is_nic(port))
        return result;
    if (!fill_scatter_rings(port))
        return -ENOMEM;
    rte_timer_subsystem_init();
    rte_timer_init(&nics[port].watchdog);
    rte_timer_reset(&nics[port].watchdog, rte_get_timer_hz() / 100, PERIODICAL, rte_lcore_id(),
                    check_health, &nics[port]);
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
    if (nic->started)
        rte_timer_stop_sync(&nic->watchdog);
    nic->started = false;
    rte_pktmbuf_free_bulk(nic->scatter_rings, nic->scatter_mbufs);
    nic->sent = nic->queued;
    free_descriptors(nic, nic->queued - nic->freed);
    return REAL(rte_eth_dev_stop)(port);
}

int rte_eth_link_get_nowait(uint16_t port, struct rte_eth_link *link)
{
    const int result = REAL(rte_eth_link_get_nowait)(port, link);
    if (nics[port].started) {
        link->link_status = nics[port].settings[DOWN] == 0 && !nics[port].held_down;
        link->link_speed = (uint32_t)(nics[port].settings[LINK_BPS] / 1e6);
    }
    return result;
}

int rte_eth_stats_get(uint16_t port, struct rte_eth_stats *stats)
{
    const int result = REAL(rte_eth_stats_get)(port, stats);
    if (nics[port].settings[NO_STATS] != 0)
        return -EIO;
    stats->imissed += nics[port].missed + (uint64_t)nics[port].settings[MISSED];
    return result;
}

int rte_eth_dev_callback_register(uint16_t port, enum rte_eth_event_type type,
                                  rte_eth_dev_cb_fn call, void *context)
{
    if (port < PORTS) {
        nics[port].listeners[type].context = context;
        nics[port].listeners[type].call = call;
    }
    return REAL(rte_eth_dev_callback_register)(port, type, call, context);
}

/* What only the NIC's peer could see goes to standard error. */
static int obey(uint16_t port, const char *order)
{
    if (nics[port].settings[VF] != 0)
        return -ENOTSUP;
    fprintf(stderr, "nic %u: %s\n", port, order);
    return 0;
}

int rte_eth_promiscuous_enable(uint16_t port)
{
    return is_nic(port) ? obey(port, "all unicast") : REAL(rte_eth_promiscuous_enable)(port);
}

int rte_eth_allmulticast_enable(uint16_t port)
{
    return is_nic(port) ? obey(port, "all multicast") : REAL(rte_eth_allmulticast_enable)(port);
}

int rte_eth_dev_set_link_down(uint16_t port)
{
    const int result = obey(port, "link down");
    nics[port].held_down = result == 0;
    return result;
}

int rte_eth_dev_set_link_up(uint16_t port)
{
    nics[port].held_down = false;
    return obey(port, "link up");
}
