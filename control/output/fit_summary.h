/* A fit for people to read. */
#pragma once

#include "control/output/render.h"
#include "control/traffic/fit/fit.h"

/* Packets, rates, sizes and burstiness. `port` is the one that was fitted. */
json_t *fit_summary_json(const struct fit *fit, const struct port_config *port);
