#include "tools/weirgen/live.h"

#include <signal.h>

#include <rte_launch.h>

#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "dataplane/devices/device.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/devices/eal.h"
#include "dataplane/devices/pool.h"

enum { RING = 1024, PACER_LCORE = 1, LINK_SECONDS = 10, TICK_NS = 20000000 };

struct rig {
    const struct live_settings *settings;
    sigset_t signals;
    uint32_t device_count;
    const char *names[2]; /* to send on, and then to receive on if that is another */
    struct device devices[2];
};

/* Sleeps for a tick. */
static bool is_interrupted(const struct rig *rig)
{
    return sigtimedwait(&rig->signals, NULL, &(struct timespec){.tv_nsec = TICK_NS}) > 0;
}

static bool wait_for_links(const struct rig *rig, struct error *error)
{
    const uint64_t deadline = monotonic_ns() + LINK_SECONDS * NS_PER_SECOND;
    for (uint32_t i = 0; i < rig->device_count; i++)
        while (!device_link(&rig->devices[i]).up)
            if (is_interrupted(rig) || monotonic_ns() > deadline)
                return fail(error, "%s has no link; start the forwarder first", rig->names[i]);
    /* A peer's end of a virtual link comes up a moment after ours. */
    return !is_interrupted(rig) || fail(error, "interrupted");
}

static bool open_devices(struct rig *rig, struct rte_mempool *pool, struct error *error)
{
    const struct device_settings wishes = {.mtu = rig->settings->mtu,
                                           .rx_queues = 1,
                                           .rx_ring = RING,
                                           .tx_ring = RING,
                                           .promiscuous = true};
    for (uint32_t i = 0; i < rig->device_count; i++)
        if (!device_open(&rig->devices[i], rig->names[i], &wishes, pool, error))
            return fail_within(error, "%s: ", rig->names[i]);
    return wait_for_links(rig, error);
}

static void supervise(const struct rig *rig, struct pacer *pacer)
{
    pacer->tx = rig->devices[0].id;
    pacer->rx = rig->devices[rig->device_count - 1].id;
    pacer->has_sink = rig->settings->rx != NULL;
    const uint64_t duration = pacer->stream->options.duration_ns;
    struct progress progress = progress_start("sending");
    rte_eal_remote_launch(pacer_run, pacer, PACER_LCORE);
    while (rte_eal_get_lcore_state(PACER_LCORE) == RUNNING) {
        if (is_interrupted(rig))
            __atomic_store_n(&pacer->stop_sending, true, __ATOMIC_RELAXED);
        const double done = (double)(monotonic_ns() - progress.started) / (double)duration;
        if (!pacer->stream->trace) /* which shows its own */
            progress_update(&progress, duration == UINT64_MAX ? -1 : RTE_MIN(done, 1.0));
    }
    rte_eal_wait_lcore(PACER_LCORE);
    progress_end(&progress);
}

bool live_run(const struct live_settings *settings, struct pacer *pacer, struct error *error)
{
    struct rig rig = {.settings = settings, .names = {settings->tx, settings->rx}};
    rig.device_count = settings->rx && strcmp(settings->tx, settings->rx) != 0 ? 2 : 1;
    sigemptyset(&rig.signals);
    sigaddset(&rig.signals, SIGINT);
    sigaddset(&rig.signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &rig.signals, NULL);

    uint32_t mbufs = 4 * RING + 2 * POOL_CACHE_MBUFS;
    for (uint32_t i = 0; i < rig.device_count; i++)
        mbufs += 2 * RING + device_extra_mbufs(rig.names[i]);
    const uint32_t longest = pacer->stream->options.longest;
    const struct eal_settings eal = {.name = "weirgen",
                                     .no_huge = settings->no_huge,
                                     .cpus = settings->cpus,
                                     .pool_bytes = pool_bytes(mbufs, longest),
                                     .device_count = rig.device_count,
                                     .devices = rig.names,
                                     .extra = settings->eal_arguments};
    if (!eal_start(&eal, error))
        return false;
    pacer->pool = pool_create("weirgen", mbufs, longest, SOCKET_ID_ANY, error);
    const bool ready = pacer->pool && open_devices(&rig, pacer->pool, error);
    if (ready)
        supervise(&rig, pacer);
    for (uint32_t i = 0; i < rig.device_count; i++)
        device_close(&rig.devices[i]);
    rte_mempool_free(pacer->pool);
    eal_stop();
    return ready;
}
