/* Gives each port's TX port and RX queues a core, and joins the queues to the TX ports. */
#pragma once

#include "dataplane/daemon/state.h"
#include "dataplane/devices/cpus.h"

bool wiring_build(struct forwarder *forwarder, const struct cpu_list *cpus, struct error *error);

/* Once polling has stopped: frees and counts the packets that wait outside any buffer. */
void wiring_drop_held(struct forwarder *forwarder);

/* Accepts a forwarder that was wired in part, or not at all. */
void wiring_destroy(struct forwarder *forwarder);
