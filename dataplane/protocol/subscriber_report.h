/* The subscribers' counts as JSON (docs/json.md): the one shape, live and offline. */
#pragma once

#include <jansson.h>

#include "dataplane/protocol/subscriber_sample.h"

enum { MAX_REPORTED = 10000 };

/*
 * Answers the request "subscribers", whose members are in `query`; NULL asks for the first ten
 * nodes and subscribers. Takes over `sample`. Offline, `history` is NULL. Returns NULL if the
 * query is at fault.
 */
json_t *subscriber_report(const struct port_config *port, struct subscriber_history *history,
                          struct subscriber_sample *sample, const json_t *query,
                          struct error *error);

/* The same after a run that lasted until `now`. `meters` is NULL unless the port polices. */
json_t *subscriber_report_of_run(const struct port_config *port, const struct engine *engine,
                                 const struct subscriber_meters *meters, uint64_t now,
                                 uint32_t top);
