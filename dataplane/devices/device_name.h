/* What a config's `device` tells before DPDK runs: "0000:03:00.0" or "net_memif0,role=server". */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

bool device_is_pci(const char *device);
bool device_is(const char *device, const char *driver);

/* For the caller to free: the part before the first comma, with a PCI address in full. */
char *device_name(const char *device);

/* The value of one of the device's arguments, for the caller to free; NULL if absent. */
char *device_argument(const char *device, const char *key);

/* The socket file that the device will listen on, for the caller to free; NULL if none. */
char *device_server_socket(const char *device);

/* Fails, and says what to do, unless the PCI device exists and DPDK can have it. */
bool device_check_binding(const char *device, struct error *error);

/* Whether all that it receives is in unshared mbufs from its pool, which need no care to free. */
bool device_gives_plain_mbufs(const char *device);

/* Mbufs that the driver takes from the pool beyond its rings. */
uint32_t device_extra_mbufs(const char *device);
