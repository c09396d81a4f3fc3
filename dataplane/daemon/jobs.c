#include "dataplane/daemon/jobs.h"

#include <unistd.h>

#include "dataplane/base/util.h"

/* A core that is running answers within a few microseconds; past that, leave the CPU to it. */
enum { SPIN_NS = 30000, PAUSE_US = 50 };
enum { ANSWER_SECONDS = 5 };

void mailbox_post(struct mailbox *mailbox, mailbox_job *job, void *context)
{
    mailbox->job = job;
    mailbox->context = context;
    atomic_store_explicit(&mailbox->state, MAILBOX_POSTED, memory_order_release);
}

bool mailbox_wait(struct mailbox *mailbox, uint64_t deadline)
{
    const uint64_t began = monotonic_ns();
    while (atomic_load_explicit(&mailbox->state, memory_order_acquire) != MAILBOX_EMPTY) {
        const uint64_t now = monotonic_ns();
        enum mailbox_state posted = MAILBOX_POSTED;
        if (now > deadline &&
            atomic_compare_exchange_strong(&mailbox->state, &posted, MAILBOX_EMPTY))
            return false;
        if (now - began > SPIN_NS)
            usleep(PAUSE_US);
    }
    return true;
}

/* Returns a core that did not take the job in time, or NULL. */
static const struct worker *run_until(struct forwarder *forwarder, mailbox_job *job, void *context,
                                      uint64_t deadline)
{
    for (uint32_t i = 0; i < forwarder->worker_count; i++) {
        struct worker *worker = &forwarder->workers[i];
        mailbox_post(&worker->mailbox, job, context);
        while (!worker->running && !mailbox_is_empty(&worker->mailbox))
            mailbox_serve(&worker->mailbox, worker);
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
