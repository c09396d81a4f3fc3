/* The XDP program as a file, as something attached to an interface, and as a pair of maps. */
#pragma once

#include "dataplane/xdp/interface.h"
#include "dataplane/xdp/verdict.h"

/* Beside the running binary, or in ../lib/weir from there. For the caller to free; or NULL. */
char *program_path(struct error *error);

/*
 * Makes the interface free for our program, removing one that no living forwarder owns. `lock`
 * gets a descriptor, or -1, which marks this process as the owner until it is closed.
 */
bool program_claim(const struct interface *interface, int *lock,
                   void (*warn)(void *context, const char *text), void *context,
                   struct error *error);

/* Leaves alone a program that is not ours. */
void program_detach(const struct interface *interface);

struct program_maps {
    struct xdp_shared *shared; /* NULL unless open */
    int counters;
};

/* The maps of the program that is attached to the interface. */
bool program_maps_open(struct program_maps *maps, const struct interface *interface,
                       struct error *error);
void program_maps_close(struct program_maps *maps);

/* One bank's counters, summed over the CPUs. */
bool program_read_counters(const struct program_maps *maps, uint32_t bank,
                           struct xdp_counters *sum);
