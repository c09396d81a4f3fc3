/* Hears when a device is reset or removed. */
#pragma once

#include "dataplane/devices/device.h"

/* For a started device, until it is to be closed. The second accepts one that was never watched. */
void device_watch(struct device *device);
void device_unwatch(struct device *device);

/* Drivers' watchdogs, such as ENA's, are timers of the thread that started the device. */
void devices_run_timers(void);

/* What has put the device out of use until it is probed again, as in "was removed"; or NULL. */
const char *device_fault(const struct device *device);
