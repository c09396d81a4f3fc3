/* What a device has lost, in totals that never fall whatever its driver does. */
#pragma once

#include "dataplane/devices/device.h"

struct device_losses {
    uint64_t rx_missed, rx_no_mbuf, rx_errors, tx_errors;
    uint64_t ring_lost; /* the part of rx_missed that a kernel socket's ring had no room for */
};

/* A kernel interface's losses count from this call. */
void device_start_counting(struct device *device);

/* Not for a polling core. */
struct device_losses device_losses(struct device *device);
