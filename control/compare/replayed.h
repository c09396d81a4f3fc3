/* Observes a trace as `measure` observes the forwarder, in virtual time. */
#pragma once

#include "control/compare/observation.h"

/*
 * Each of `seen` starts zeroed but for its port, and the ports differ only in their queue rules.
 * The first also gets the fit, for the caller to free. The trace is read twice.
 */
bool observe_trace(const char *path, struct observation seen[], uint32_t count,
                   struct error *error);
