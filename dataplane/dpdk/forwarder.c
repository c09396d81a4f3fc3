#include "dataplane/dpdk/forwarder.h"

#include <stdarg.h>

#include <rte_launch.h>

#include "dataplane/base/util.h"
#include "dataplane/dpdk/ports.h"
#include "dataplane/dpdk/wiring.h"

enum { ANSWER_SECONDS = 5 };

void forwarder_log(const char *format, ...)
{
    char line[sizeof(struct error) + 64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    fprintf(stderr, "weir: %s\n", line);
}

void forwarder_warn(void *unused, const char *text)
{
    (void)unused;
    forwarder_log("warning: %s", text);
}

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
    *forwarder = (struct forwarder){.lock = PTHREAD_MUTEX_INITIALIZER, .config = config};
    if (!ports_open(forwarder, eal, error))
        return false;
    tsc_clock_start(&forwarder->clock);
    if (!wiring_build(forwarder, &eal.cpus, error) || !ports_admit_traffic(forwarder, error))
        return false;
    for (uint32_t i = 0; i < forwarder->worker_count; i++) {
        forwarder->workers[i].may_sleep = may_sleep;
        if (!launch(&forwarder->workers[i], error))
            return false;
    }
    return true;
}

/* Returns a core that did not take the job in time, or NULL. */
static const struct worker *run_until(struct forwarder *forwarder, mailbox_job *job, void *context,
                                      uint64_t deadline)
{
    for (uint32_t i = 0; i < forwarder->worker_count; i++) {
        struct worker *worker = &forwarder->workers[i];
        if (worker->running)
            mailbox_post(&worker->mailbox, job, context);
        else if (job)
            job(worker, context);
    }
    const struct worker *stuck = NULL;
    for (uint32_t i = 0; i < forwarder->worker_count; i++)
        if (!mailbox_wait(&forwarder->workers[i].mailbox, deadline))
            stuck = &forwarder->workers[i];
    return stuck;
}

void forwarder_run(struct forwarder *forwarder, mailbox_job *job, void *context)
{
    run_until(forwarder, job, context, UINT64_MAX);
}

bool forwarder_ask(struct forwarder *forwarder, mailbox_job *job, void *context,
                   struct error *error)
{
    const struct worker *stuck =
        run_until(forwarder, job, context, monotonic_ns() + ANSWER_SECONDS * NS_PER_SECOND);
    return !stuck || fail(error,
                          "CPU %u has not polled for %d s; a driver is blocking it, or another "
                          "program has the CPU",
                          stuck->cpu, ANSWER_SECONDS);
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

struct mbuf_counts forwarder_mbufs(const struct forwarder *forwarder)
{
    struct mbuf_counts counts = {0};
    FOR_EACH_PORT (port, forwarder) {
        if (port->pool) {
            counts.total += port->pool->size;
            counts.in_use += rte_mempool_in_use_count(port->pool);
        }
    }
    return counts;
}

struct mbuf_counts forwarder_close(struct forwarder *forwarder)
{
    wiring_destroy(forwarder);
    ports_close(forwarder);
    const struct mbuf_counts counts = forwarder_mbufs(forwarder);
    FOR_EACH_PORT (port, forwarder)
        rte_mempool_free(port->pool);
    config_free(forwarder->config);
    eal_stop();
    return counts;
}
