/* What one port did over an interval, whether live or in a replay. */
#pragma once

#include "control/run/port_batches.h"
#include "control/traffic/fit/fit.h"

/* Packets lost outside the buffer, on their way to this port or out of it. */
enum outside { RX_MISSED, RX_NO_MBUF, OTHER_BEFORE, AFTER_BUFFER, OUTSIDES };

/* Whether the port tells flows, subscribers or ECN bits apart, which a fit does not keep. */
bool port_needs_recording(const struct port_config *port);

struct observation {
    const struct port_config *port;
    double seconds;
    struct port_batches batches;
    double kernel_drops; /* they are in the accounts, but the profile never saw those packets */
    double outside[OUTSIDES];
    double stalls, stalled_s;
    uint32_t max_buffer;      /* that the forwarder set mbufs aside for when it started; or 0 */
    struct arrival *recorded; /* the first arrivals, where flows or subscribers matter; or NULL */
    uint32_t recorded_count;
    struct fit *fit; /* of the arrivals alone; NULL if there were none */
};
