/* Chooses the columns of a text trace and their units. */
#pragma once

#include "control/traffic/trace/layout.h"

/*
 * Consumes nothing of the input. `wanted` has a bit for each role that makes a difference; the
 * other columns are not read. Free the layout's header, whether this succeeds or not.
 */
bool layout_decide(struct layout *layout, struct input *input, const struct port_config *port,
                   const struct trace_options *options, uint32_t wanted, struct error *error);
