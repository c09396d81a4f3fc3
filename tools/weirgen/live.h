/* A run over real devices: the EAL, the two ports, and the wait for the pacer. */
#pragma once

#include "dataplane/devices/cpus.h"
#include "tools/weirgen/pacer.h"

struct live_settings {
    const char *tx, *rx; /* devices, which may be the same; no sink without `rx` */
    uint32_t mtu;
    bool no_huge;
    struct cpu_list cpus;
    char *const *eal_arguments;
};

/* The caller sets the pacer's stream, tally and drain_ns. False if it never got to run. */
bool live_run(const struct live_settings *settings, struct pacer *pacer, struct error *error);
