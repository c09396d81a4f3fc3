#include "dataplane/dpdk/mailbox.h"

#include <unistd.h>

#include "dataplane/base/util.h"

/* A core that is running answers within a few microseconds; past that, leave the CPU to it. */
enum { SPIN_NS = 30000, PAUSE_US = 50 };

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
