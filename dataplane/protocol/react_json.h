/* What is known of a port's senders, as JSON (docs/traffic.md). */
#pragma once

#include <jansson.h>

#include "dataplane/base/error.h"
#include "dataplane/measure/react_counts.h"

/* A class's "senders", as `stats` and a fit have it. */
json_t *react_summary_json(const struct react_summary *summary);
bool react_summary_from_json(const json_t *json, struct react_summary *summary,
                             struct error *error);

/* Adds "senders" to each class of a port in the shared shape that had packets. */
void react_add_json(json_t *port, const struct react_counts *counts);

/* The counts themselves, for the `profile` request. What is missing reads as 0. */
json_t *react_counts_json(const struct react_counts *counts, uint32_t class_count);
void react_counts_from_json(const json_t *json, struct react_counts *counts);
