/* A config as it was understood, for `check`. */
#pragma once

#include "control/output/render.h"
#include "dataplane/config/config.h"

json_t *understood_port_json(const struct config *config, const struct port_config *port);
void print_understood_port(const json_t *port);
