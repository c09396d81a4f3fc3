/* Starts DPDK's environment with arguments of our own making. */
#pragma once

#include "dataplane/devices/cpus.h"

struct eal_settings {
    const char *name; /* the file prefix, by which telemetry and capture tools find the process */
    bool no_huge;
    bool shared;          /* secondary processes may attach; needs a hugetlbfs mount */
    struct cpu_list cpus; /* lcore i + 1 runs on cpus[i]; the caller becomes lcore 0, elsewhere */
    uint64_t pool_bytes;  /* the sum of pool_bytes() for the pools to come */
    uint32_t device_count;
    const char *const *devices; /* all that device_probe will be given; no other NIC is touched */
    char *const *extra;         /* the user's own EAL arguments, up to a NULL; may be NULL */
};

/* Block the signals that the program waits for first: the EAL's threads inherit the mask. */
bool eal_start(const struct eal_settings *settings, struct error *error);

/* Close devices and free pools first. Does nothing unless eal_start succeeded. */
void eal_stop(void);

enum pool_layout {
    POOL_USUAL,
    /*
     * Without hugepages DPDK gives each mbuf a page of its own, so that all of them compete for
     * the same few cache sets. Only a device that does DMA needs that.
     */
    POOL_PACKED,
    /*
     * The AF_XDP driver shows the kernel only as much memory as the mbufs would fill without
     * gaps, and none may cross a page. So each fills exactly one.
     */
    POOL_PAGES,
};

/* What suits the devices that eal_start was told of. */
enum pool_layout eal_pool_layout(void);
