#include "dataplane/daemon/forwarder.h"

#include <rte_launch.h>

#include "dataplane/daemon/jobs.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/ports.h"
#include "dataplane/daemon/wiring.h"

static bool launch(struct worker *worker, struct error *error)
{
    if (worker->load == 0) {
        forwarder_log("warning: CPU %u has no port or queue to poll, and stays free", worker->cpu);
        return true;
    }
    worker->running = rte_eal_remote_launch(worker_run, worker, worker->lcore) == 0;
    return worker->running ||
           fail(error, "cannot poll on CPU %u; choose CPUs with --cpu, not with EAL arguments",
                worker->cpu);
}

bool forwarder_start(struct forwarder *forwarder, struct config *config, struct eal_settings eal,
                     bool may_sleep, struct error *error)
{
    *forwarder = (struct forwarder){
        .lock = PTHREAD_MUTEX_INITIALIZER, .config = config, .may_sleep = may_sleep};
    if (!ports_open(forwarder, eal, error))
        return false;
    tsc_clock_start(&forwarder->clock);
    if (!wiring_build(forwarder, &eal.cpus, error) || !ports_admit_traffic(forwarder, error))
        return false;
    for (uint32_t i = 0; i < forwarder->worker_count; i++)
        if (!launch(&forwarder->workers[i], error))
            return false;
    return true;
}

void forwarder_stop(struct forwarder *forwarder)
{
    forwarder_run(forwarder, NULL, NULL);
    for (uint32_t i = 0; i < forwarder->worker_count; i++) {
        struct worker *worker = &forwarder->workers[i];
        if (worker->running)
            rte_eal_wait_lcore(worker->lcore);
        worker->running = false;
    }
    wiring_drop_held(forwarder);
}

struct mbuf_counts forwarder_close(struct forwarder *forwarder)
{
    wiring_destroy(forwarder);
    const uint64_t kept = ports_close(forwarder);
    struct mbuf_counts counts = forwarder_mbufs(forwarder);
    counts.in_use -= RTE_MIN(kept, counts.in_use);
    FOR_EACH_PORT (port, forwarder)
        rte_mempool_free(port->pool);
    upload_clear(&forwarder->upload);
    config_free(forwarder->config);
    eal_stop();
    return counts;
}
