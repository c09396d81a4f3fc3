/* Starts and stops the whole forwarder. */
#pragma once

#include "dataplane/daemon/state.h"
#include "dataplane/devices/eal.h"

/* Takes over the config. `eal` needs no devices or sizes. Stop and close it even if this fails. */
bool forwarder_start(struct forwarder *forwarder, struct config *config, struct eal_settings eal,
                     bool may_sleep, struct error *error);

/* Ends the polling. A snapshot may still be taken. */
void forwarder_stop(struct forwarder *forwarder);

/* Frees everything. Returns the state of the pools once all packets had been given back. */
struct mbuf_counts forwarder_close(struct forwarder *forwarder);
