/* The counters under /weir in DPDK's telemetry, for dpdk-telemetry.py and its like. */
#pragma once

#include "dataplane/dpdk/forwarder.h"

void telemetry_start(struct forwarder *forwarder);

/* Once this returns, no telemetry thread touches the forwarder. */
void telemetry_stop(void);
