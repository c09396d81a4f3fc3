/* Memory that shares no cache line with anything else, for data that one core writes. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include <rte_common.h>
#include <rte_debug.h>

/* Zeroed. Release it with free. */
static inline void *must_allocate_lines(size_t count, size_t size)
{
    const size_t bytes = RTE_ALIGN_CEIL(count * size, RTE_CACHE_LINE_SIZE);
    void *block = aligned_alloc(RTE_CACHE_LINE_SIZE, bytes);
    if (!block)
        rte_panic("out of memory\n");
    return memset(block, 0, bytes);
}
