/*
 * The only way in which the control side touches a polling core's data: it posts a job, the core
 * runs it between two rounds, and the control side waits. The core never waits for anything.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct worker;
typedef void mailbox_job(struct worker *worker, void *context);

enum mailbox_state { MAILBOX_EMPTY, MAILBOX_POSTED, MAILBOX_RUNNING };

struct mailbox {
    _Alignas(64) _Atomic enum mailbox_state state;
    mailbox_job *job;
    void *context;
    bool again; /* a long job sets this, to be run again after the next round */
};

static inline bool mailbox_is_empty(struct mailbox *mailbox)
{
    return atomic_load_explicit(&mailbox->state, memory_order_relaxed) == MAILBOX_EMPTY;
}

/* Runs the job, if there is one. Returns false once the core has been told to stop. */
static inline bool mailbox_serve(struct mailbox *mailbox, struct worker *worker)
{
    enum mailbox_state state = MAILBOX_POSTED;
    if (!atomic_compare_exchange_strong(&mailbox->state, &state, MAILBOX_RUNNING) &&
        state == MAILBOX_EMPTY)
        return true;
    mailbox_job *job = mailbox->job;
    mailbox->again = false;
    if (job)
        job(worker, mailbox->context);
    if (!mailbox->again)
        atomic_store_explicit(&mailbox->state, MAILBOX_EMPTY, memory_order_release);
    return job != NULL;
}
