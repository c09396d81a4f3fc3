/* Questions for the kernel's routing socket. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Copies at most `size` bytes of an interface's IFLA_ attribute. False if it has none. */
bool netlink_link_attribute(uint32_t index, uint16_t attribute, void *value, size_t size);

/* The number by which our namespace knows another, given as an open file; or -1. */
int32_t netlink_netns_id(int netns);
