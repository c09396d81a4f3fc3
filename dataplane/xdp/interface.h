/* What the kernel says about a network interface. Nothing here changes one. */
#pragma once

#include <net/if.h>
#include <stdint.h>

#include "dataplane/base/error.h"

struct interface {
    char name[IF_NAMESIZE];
    uint32_t index;
    uint8_t mac[6];
    uint32_t rx_queues;
    bool has_combined; /* its queues come in RX and TX pairs */
    bool is_up, is_veth;
};

bool interface_find(const char *name, struct interface *interface, struct error *error);

/* Calls `warn` for each setting that will break forwarded traffic, with the command to mend it. */
void interface_warnings(const struct interface *interface,
                        void (*warn)(void *context, const char *text), void *context);
