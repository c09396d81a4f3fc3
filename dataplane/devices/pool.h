/* Pools of packet buffers. */
#pragma once

#include <rte_mempool.h>

#include "dataplane/base/error.h"

/* Mbufs that each lcore that uses a pool may keep to itself; allow for them in its size. */
enum { POOL_CACHE = 256, POOL_CACHE_MBUFS = POOL_CACHE * 3 / 2 };

/* Each mbuf has room for a frame of `frame_bytes`, and for at least 2048 bytes. */
uint64_t pool_bytes(uint32_t mbufs, uint32_t frame_bytes);
struct rte_mempool *pool_create(const char *name, uint32_t mbufs, uint32_t frame_bytes, int socket,
                                struct error *error);
