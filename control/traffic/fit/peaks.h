/* The windows below a fit's outline whose halves are remembered, and not drawn. */
#pragma once

#include <jansson.h>

#include "control/traffic/fit/cascade.h"

/* Takes the profile's highest peaks, as many as about `room` bytes of the file hold. */
void fit_take_peaks(struct fit *fit, const struct peaks *peaks, size_t room);

/* The file's member "peaks". */
json_t *fit_peaks_json(const struct fit *fit);
bool fit_peaks_from_json(const json_t *json, struct fit *fit, struct error *error);

/* Takes the peaks' own splits out of a copy of the fit's table, or each would come twice. */
void fit_discount_peaks(const struct fit *fit, struct split_table *splits);
