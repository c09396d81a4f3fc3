/* The counters as JSON (docs/protocol.md). Each core copies its own between two rounds. */
#pragma once

#include "dataplane/daemon/state.h"

/* NULL on failure. */
json_t *snapshot_json(struct forwarder *forwarder, bool with_profiles, struct error *error);

/* A few at a time between rounds, so not of one instant. The caller frees it. NULL on failure. */
struct subscriber_sample *snapshot_subscribers(struct forwarder *forwarder, const struct port *port,
                                               struct error *error);

json_t *mbufs_json(struct mbuf_counts counts);
