/* What AF_PACKET and AF_XDP devices need beyond what any ethdev does. */
#pragma once

#include "dataplane/devices/device.h"

/* The bytes that an mbuf must hold. Without `mtu` they follow from the interface's. */
uint32_t kernel_device_frame_bytes(const char *text, uint32_t mtu);

/* Finds the interface. Returns the text with which to probe it, for the caller to free; or NULL. */
char *kernel_device_describe(struct device *device, const char *text,
                             const struct device_settings *settings, struct error *error);

/* Sets the interface's MTU and offloads, and warns of what is left that will break traffic. */
bool kernel_device_prepare(struct device *device, const struct device_settings *settings,
                           struct error *error);

/* The AF_XDP driver has one answer for every failure to set up a queue. Yields false. */
bool kernel_device_explain_xdp(const struct device *device, const struct rte_mempool *pool,
                               struct error *error);
