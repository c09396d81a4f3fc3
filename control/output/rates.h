/* What happened between two `stats` results of the forwarder. */
#pragma once

#include <jansson.h>

/*
 * A new object with "interval_s" and "ports": each port with a buffer, in the shared shape, with
 * rates in place of counts. `before` may be NULL, and then the rates are since the start.
 */
json_t *rates_between(const json_t *before, const json_t *after);
