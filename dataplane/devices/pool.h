/* Pools of packet buffers. */
#pragma once

#include <rte_mempool.h>

#include "dataplane/base/error.h"

/* Mbufs that each lcore that uses a pool may keep to itself; allow for them in its size. */
enum { POOL_CACHE = 256, POOL_CACHE_MBUFS = POOL_CACHE * 3 / 2 };

enum { PAGE_BYTES = 4096, POOL_MAX_FRAME = 63 * 1024 };

/* The room in each mbuf. NICs count their receive buffers in whole kibibytes. */
static inline uint32_t pool_frame_room(uint32_t frame_bytes)
{
    return RTE_ALIGN_CEIL(RTE_MAX(frame_bytes, 2048U), 1024);
}

uint64_t pool_bytes(uint32_t mbufs, uint32_t frame_bytes);
struct rte_mempool *pool_create(const char *name, uint32_t mbufs, uint32_t frame_bytes, int socket,
                                struct error *error);
