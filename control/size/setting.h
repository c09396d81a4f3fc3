/* All that sizing may change of a port. */
#pragma once

#include "dataplane/config/config.h"

struct setting {
    uint32_t buffer; /* 0 for no setting */
    enum scheduler scheduler;
    enum pushout pushout;
    uint32_t threshold[MAX_CLASSES], impatience[MAX_CLASSES];
};

struct setting setting_of(const struct port_config *port);

/* A threshold above the buffer is taken as the buffer. */
void setting_apply(const struct setting *setting, struct port_config *port);
