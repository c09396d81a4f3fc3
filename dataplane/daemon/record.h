/* Takes and reads the sample of a port's arrivals behind `weirctl record`. */
#pragma once

#include "dataplane/daemon/state.h"
#include "dataplane/protocol/request.h"

/* Each gives the request's result, or NULL. */
json_t *record_start(struct forwarder *forwarder, struct port *port, const struct request *request,
                     struct error *error);
json_t *record_read(struct forwarder *forwarder, struct port *port, const struct request *request,
                    struct error *error);

/* Whether marks and ids mean the same under this config, so that a sample can go on. */
bool sample_suits(const struct port *port, const struct port_config *config);
