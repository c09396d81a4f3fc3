/* A prediction as JSON, and that JSON as a table. */
#pragma once

#include "control/output/render.h"
#include "control/run/figure.h"
#include "dataplane/config/config.h"

/* A port in the shape that docs/json.md gives. */
json_t *prediction_json(const struct port_config *port, const struct prediction *prediction);

/* Adds the labels, bounds and intervals alone to a port in that shape. */
void prediction_label(json_t *port, const struct prediction *prediction);

/* Its interval: "+-2.1%", or from end to end where it is lopsided; "" if it has none. */
struct formatted format_margin(enum format format, const struct figure *figure);

/* lane_rows for people: bounds as text, and "loss_margin" and "wait_margin" added. */
json_t *prediction_rows(const json_t *port);

/* The table of a port that prediction_json or prediction_label made. */
void render_prediction(FILE *out, const json_t *port);
