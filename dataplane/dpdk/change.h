/* Live changes: all is built first, off the polling cores, and then swapped in between rounds. */
#pragma once

#include "dataplane/dpdk/forwarder.h"

enum outcome { OUTCOME_DONE, OUTCOME_REFUSED, OUTCOME_FAILED };

/* Takes over `config`. Unless the outcome is OUTCOME_DONE, nothing has changed. */
enum outcome change_config(struct forwarder *forwarder, struct config *config, struct error *error);

/* Holds packets back while a link is down, and follows its speed on a port without a rate. */
void change_follow_links(struct forwarder *forwarder);
