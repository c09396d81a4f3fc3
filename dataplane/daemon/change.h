/* Live changes: all is built first, off the polling cores, and then swapped in between rounds. */
#pragma once

#include "dataplane/daemon/state.h"

enum outcome { OUTCOME_DONE, OUTCOME_REFUSED, OUTCOME_FAILED };

/* Takes over `config`. Unless the outcome is OUTCOME_DONE, nothing has changed. */
enum outcome change_config(struct forwarder *forwarder, struct config *config, struct error *error);

/* Rebuilds the qdisc of each port without a rate whose link has a new speed. */
bool change_follow_rates(struct forwarder *forwarder, struct error *error);
