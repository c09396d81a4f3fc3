/* How fast caps let a port's buffer empty. */
#pragma once

#include "control/run/figure.h"
#include "dataplane/config/config.h"

/* A class's max-rate as a share of the port's rate; 1 without one. */
double class_cap_share(const struct port_config *port, uint32_t class);

/* For a full buffer of the mean packets that the figures are of. */
double drain_seconds(const struct port_config *port, const struct prediction *figures);
