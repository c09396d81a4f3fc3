#include "dataplane/devices/pool.h"

#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>

#include "dataplane/devices/eal.h"

static uint32_t data_room(uint32_t frame_bytes)
{
    return RTE_PKTMBUF_HEADROOM + pool_frame_room(frame_bytes);
}

uint64_t pool_bytes(uint32_t mbufs, uint32_t frame_bytes)
{
    /* At worst each mbuf starts on a page of its own, and the pool's ring is half empty. */
    enum { HEADERS = 512, RING_BYTES = 2 * sizeof(void *) };
    return (uint64_t)mbufs *
           (RTE_ALIGN_CEIL(data_room(frame_bytes) + HEADERS, PAGE_BYTES) + RING_BYTES);
}

static void free_zone(struct rte_mempool_memhdr *chunk, void *zone)
{
    (void)chunk;
    rte_memzone_free(zone);
}

static bool populate_pages(struct rte_mempool *pool)
{
    char name[RTE_MEMZONE_NAMESIZE];
    snprintf(name, sizeof(name), "pages_%.24s", pool->name);
    const size_t bytes =
        (size_t)pool->size * rte_mempool_calc_obj_size(pool->elt_size, pool->flags, NULL);
    const struct rte_memzone *zone =
        rte_memzone_reserve_aligned(name, bytes, pool->socket_id, 0, PAGE_BYTES);
    return zone && rte_mempool_populate_virt(pool, zone->addr, zone->len, zone->hugepage_sz,
                                             free_zone, (void *)zone) == (int)pool->size;
}

static bool fill(struct rte_mempool *pool, enum pool_layout layout, uint32_t room)
{
    if (rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) != 0)
        return false;
    rte_pktmbuf_pool_init(pool, &(struct rte_pktmbuf_pool_private){.mbuf_data_room_size = room});
    if (layout == POOL_PAGES ? !populate_pages(pool) : rte_mempool_populate_default(pool) <= 0)
        return false;
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    return true;
}

struct rte_mempool *pool_create(const char *name, uint32_t mbufs, uint32_t frame_bytes, int socket,
                                struct error *error)
{
    const uint32_t room = data_room(frame_bytes);
    uint32_t size = sizeof(struct rte_mbuf) + room, flags = 0;
    enum pool_layout layout = eal_pool_layout();
    if (layout == POOL_PACKED) {
        flags = RTE_MEMPOOL_F_NO_IOVA_CONTIG;
    } else if (layout == POOL_PAGES && size < PAGE_BYTES) {
        flags = RTE_MEMPOOL_F_NO_SPREAD;
        size += PAGE_BYTES - rte_mempool_calc_obj_size(size, flags, NULL);
    } else {
        layout = POOL_USUAL;
    }
    struct rte_mempool *pool =
        rte_mempool_create_empty(name, mbufs, size, mbufs >= POOL_CACHE_MBUFS ? POOL_CACHE : 0,
                                 sizeof(struct rte_pktmbuf_pool_private),
                                 rte_eal_has_hugepages() ? socket : SOCKET_ID_ANY, flags);
    if (pool && fill(pool, layout, room))
        return pool;
    rte_mempool_free(pool);
    error_format(error, "no memory for %u packet buffers (up to %" PRIu64 " MiB); %s", mbufs,
                 pool_bytes(mbufs, frame_bytes) >> 20,
                 rte_eal_has_hugepages()
                     ? "reserve more hugepages on the device's NUMA node, or lower max-buffer"
                     : "lower max-buffer or mtu, or use hugepages");
    return NULL;
}
