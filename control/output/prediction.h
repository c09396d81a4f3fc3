/* A prediction as JSON, and that JSON as a table. */
#pragma once

#include "control/output/render.h"
#include "control/predict/predict.h"

/* A port in the shape that docs/json.md gives. */
json_t *prediction_json(const struct port_config *port, const struct prediction *prediction);

/* Adds the report on a port's subscribers, if it has any. Takes over `sample`. */
void prediction_add_subscribers(json_t *out, const struct port_config *port,
                                struct subscriber_sample *sample);

/* Predicts, and gives all of that. NULL on failure. */
json_t *predict_to_json(const struct port_config *port, struct predict_options options,
                        struct error *error);

/* Adds the labels, bounds and intervals alone to a port in that shape. */
void prediction_label(json_t *port, const struct prediction *prediction);

/* Its interval: "+-2.1%", or from end to end where it is lopsided; "" if it has none. */
struct formatted format_margin(enum format format, const struct figure *figure);

/* lane_rows for people: bounds as text, and "loss_margin" and "wait_margin" added. */
json_t *prediction_rows(const json_t *port);

/* The table of a port that prediction_json or prediction_label made. */
void render_prediction(FILE *out, const json_t *port);
