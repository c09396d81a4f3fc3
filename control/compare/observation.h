/* What one port did over an interval, whether live or in a replay. */
#pragma once

#include "control/run/port_batches.h"
#include "control/traffic/fit/fit.h"

/* Packets lost outside the buffer, on their way to this port or out of it. */
enum outside { RX_MISSED, RX_NO_MBUF, OTHER_BEFORE, AFTER_BUFFER, OUTSIDES };

struct observation {
    const struct port_config *port;
    double seconds;
    struct port_batches batches;
    double kernel_drops; /* they are in the accounts, but the profile never saw those packets */
    double outside[OUTSIDES];
    double stalls, stalled_s;
    struct fit *fit; /* of the arrivals alone; NULL if there were none */
};
