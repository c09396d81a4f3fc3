/* The counters under /weir in DPDK's telemetry, for dpdk-telemetry.py and its like. */
#pragma once

#include "dataplane/daemon/state.h"

/* Before the EAL starts, so that DPDK's table of commands is complete before a thread reads it. */
void telemetry_register(void);

void telemetry_start(struct forwarder *forwarder);

/* Once this returns, no telemetry thread touches the forwarder. */
void telemetry_stop(void);
