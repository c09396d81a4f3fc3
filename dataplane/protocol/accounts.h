/* A port's accounts as JSON (docs/json.md): the one shape of stats, replay and simulate. */
#pragma once

#include <jansson.h>

#include "dataplane/config/config.h"

extern const char *const drop_names[DROPS];

void json_set_count(json_t *object, const char *key, uint64_t count);

/* {"name", "buffer", "classes": [{"name", "threshold", "committed": {}, "excess": {}}]} */
json_t *port_outline_json(const struct port_config *port);

/* The outline with counts, losses, waits and histograms filled in. */
json_t *accounts_json(const struct port_config *port, const struct engine_stats *stats);

/* Adds "use": the share of these seconds that the port spent on the wire. */
void accounts_set_use(json_t *port, double seconds);

/* The way back, for a client that takes the difference of two snapshots. */
void accounts_from_json(const json_t *port, struct engine_stats *stats);
void class_from_json(const json_t *json, struct class_stats *class);
