/* What a port's config needs to know of each packet, held against what a text trace tells. */
#pragma once

#include "control/traffic/trace/layout.h"

/* A bit for each role that makes a difference on this port. */
uint32_t wanted_roles(const struct port_config *port, bool ignores_ids);

/* Warns of what the columns cannot tell, and refuses them if that is the subscriber. */
bool check_needs(const struct port_config *port, bool ignores_ids, uint32_t roles, const char *name,
                 struct error *error);
