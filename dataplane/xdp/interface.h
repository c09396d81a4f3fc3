/* What the kernel says about a network interface. */
#pragma once

#include <net/if.h>
#include <stdint.h>

#include "dataplane/base/error.h"

struct interface {
    char name[IF_NAMESIZE];
    char driver[32];
    uint32_t index, mtu;
    uint8_t mac[6];
    uint32_t rx_queues;
    bool has_combined; /* its queues come in RX and TX pairs */
    bool is_ethernet, is_up, is_promiscuous, is_veth;
};

bool interface_find(const char *name, struct interface *interface, struct error *error);

/* An ioctl, for which it fills in the name. Sets errno on failure. */
bool interface_ask(const struct interface *interface, unsigned long question,
                   struct ifreq *request);

/* Calls `warn` for each setting that will break forwarded traffic, with the command to mend it. */
void interface_warnings(const struct interface *interface, bool is_xdp,
                        void (*warn)(void *context, const char *text), void *context);
