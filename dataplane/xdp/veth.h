/* Finds the other end of a veth, in this network namespace or in one that `ip netns` knows. */
#pragma once

#include <limits.h>
#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

struct veth_peer {
    char name[IF_NAMESIZE];
    char netns[NAME_MAX + 1]; /* empty for our own */
    int handle;               /* a socket in that namespace, for the caller to close */
};

bool veth_peer_open(uint32_t index, struct veth_peer *peer);
