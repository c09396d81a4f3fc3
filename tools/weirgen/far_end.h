/* The devices with which to face a forwarder, worked out from that forwarder's own config. */
#pragma once

#include "dataplane/config/config.h"

/* The one port that forwards to `port`. */
const struct port_config *feeding_port(const struct config *config, const struct port_config *port,
                                       struct error *error);

/*
 * The other end of a memif or vhost port, for the caller to free. NULL for any other device: what
 * lies beyond a NIC or a kernel interface is not ours to guess. `option` is named in the error.
 */
char *far_end(const struct port_config *port, const char *option, struct error *error);
