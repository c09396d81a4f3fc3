/*
 * When a memif peer leaves, the driver unmaps their shared rings from DPDK's interrupt thread,
 * even while a polling core is reading them, and the process dies. A program that links grace.c
 * holds such an unmapping back until each core that has joined has finished its round. The driver
 * has marked the port as disconnected by then, so the next round leaves the rings alone.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct grace {
    _Alignas(64) _Atomic uint64_t rounds; /* odd while the core polls */
};

/* On the polling core: before its first round, between rounds, and after its last. */
struct grace *grace_join(void);

static inline void grace_pass(struct grace *grace)
{
    const uint64_t rounds = atomic_load_explicit(&grace->rounds, memory_order_relaxed);
    atomic_store_explicit(&grace->rounds, rounds + 2, memory_order_release);
}

void grace_leave(struct grace *grace);
