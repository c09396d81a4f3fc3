/* The options that predict, size and sweep share. */
#pragma once

#include "control/cli/command.h"
#include "control/predict/predict.h"

// clang-format off
#define OPTIONS_PREDICT \
    {"method", "NAME", "default, or published for a paper's own method", 0}, \
    {"traffic", "FIT", "traffic from a file that `weirctl fit` wrote", 0}, \
    {"scale", "FACTOR", "multiply every load by this", 0}
// clang-format on

/* Reads the fit, if one is named. Declare the options with AUTO_PREDICT_OPTIONS to free it. */
bool predict_options_read(const struct invocation *call, struct predict_options *options,
                          struct error *error);

void predict_options_free(struct predict_options *options);
#define AUTO_PREDICT_OPTIONS __attribute__((cleanup(predict_options_free)))

/* False, with a hint, for a factor that no load should be multiplied by. */
bool scale_is_sane(double scale, struct error *error);
