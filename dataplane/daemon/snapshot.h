/* The counters as JSON (docs/protocol.md). Each core copies its own between two rounds. */
#pragma once

#include "dataplane/daemon/forwarder.h"

/* NULL on failure. */
json_t *snapshot_json(struct forwarder *forwarder, bool with_profiles, struct error *error);

json_t *mbufs_json(struct mbuf_counts counts);
