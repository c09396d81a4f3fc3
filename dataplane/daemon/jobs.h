/* Has the polling cores run a job, through their mailboxes. */
#pragma once

#include "dataplane/daemon/state.h"

/* One poster at a time, who then waits. A NULL job tells the core to stop. */
void mailbox_post(struct mailbox *mailbox, mailbox_job *job, void *context);

/* False if the job had not begun by `deadline`, on monotonic_ns; then it never will. */
bool mailbox_wait(struct mailbox *mailbox, uint64_t deadline);

/* Runs the job on every core at once, between rounds, and waits for as long as that takes. */
void forwarder_run(struct forwarder *forwarder, mailbox_job *job, void *context);

/* The same for a job that changes nothing, which gives up on a core that is stuck in a driver. */
bool forwarder_ask(struct forwarder *forwarder, mailbox_job *job, void *context,
                   struct error *error);
