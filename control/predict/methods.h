/* The ways to a prediction, between which predict_port chooses. */
#pragma once

#include "control/predict/predict.h"
#include "model/weir_model.h"

/* A port in the terms of the model library, with time in seconds. */
void port_queue(const struct port_config *port, struct weir_queue *queue);

void port_scale_loads(struct port_config *port, double scale);

/* Starts a prediction: the port's loads, and the library's figures, with NaN for unknown ones. */
void prediction_from_answer(const struct port_config *port, const struct weir_answer *answer,
                            struct prediction *prediction);

bool predict_published(const struct port_config *port, struct prediction *prediction,
                       struct error *error);

/* Simulates for the figures that `answer` leaves open. `prediction` was started from it. */
bool predict_by_simulation(const struct port_config *port, const struct weir_queue *queue,
                           const struct weir_answer *answer, const struct predict_options *options,
                           struct prediction *prediction, struct error *error);

/* From the options' fit, taking its arrivals as fixed. */
bool predict_from_draws(const struct port_config *port, const struct predict_options *options,
                        struct prediction *prediction, struct error *error);
