/* Replays in virtual time, counted as `measure` counts the forwarder. */
#pragma once

#include "control/compare/observation.h"

/*
 * Each of `seen` starts zeroed but for its port, and the ports differ only in their queue rules.
 * The first also gets the fit, for the caller to free.
 */
bool observe_trace(struct trace *trace, struct observation seen[], uint32_t count,
                   struct error *error);

/* What the port's engine does with the arrivals that were recorded. */
bool predict_replayed(const struct observation *seen, struct prediction *prediction,
                      struct error *error);
