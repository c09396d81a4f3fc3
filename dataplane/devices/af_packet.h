/* The rings of an AF_PACKET device, which its driver takes from arguments alone. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

/* The kernel puts this much before a frame in its slot, and cuts off what then does not fit. */
enum { AF_PACKET_SLOT_HEADER = 66 };

struct af_packet_rings {
    uint32_t slot_bytes, slots, queues;
};

/* The device's own `framesz`, or else `otherwise`. */
uint32_t af_packet_slot_bytes(const char *device, uint32_t otherwise);

/* The device with the arguments that it lacks for these rings, for the caller to free; or NULL. */
char *af_packet_complete(const char *device, struct af_packet_rings rings, struct error *error);
