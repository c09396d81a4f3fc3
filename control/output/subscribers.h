/* Tables of a port's subscribers. */
#pragma once

#include "control/output/render.h"
#include "dataplane/config/config.h"

/* For `check`: the tree, with each node's oversubscription. */
json_t *subscriber_tree_json(const struct port_config *port);
void render_subscriber_tree(FILE *out, const json_t *tree);

/* `report` is from subscriber_report. Counts are since the start, and rates as recent as it has. */
void render_subscribers(FILE *out, const json_t *report);

/* The same with everything over the report's interval. */
void render_recent_subscribers(FILE *out, const json_t *report);
