/*
 * The sockets beneath an AF_PACKET or AF_XDP device. Their drivers neither show them nor count
 * what their rings lose, so a program that links ring_sockets.c sees the drivers' calls of
 * setsockopt, and takes note.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { MAX_RING_SOCKETS = 64 };

struct ring_sockets {
    uint32_t interface; /* its index; with 0, none are collected */
    bool is_xdp;
    uint32_t count;
    int fds[MAX_RING_SOCKETS];
    uint64_t lost[MAX_RING_SOCKETS];
};

/* The sockets that this thread gives an RX ring are added to these, until the call with NULL. */
void ring_sockets_collect(struct ring_sockets *sockets);

/* All the frames that found no room in their rings. Only while the device is open. */
uint64_t ring_sockets_lost(struct ring_sockets *sockets);
