#include "tests/dpdk/support.h"

#include "dataplane/devices/eal.h"
#include "dataplane/devices/pool.h"

struct rte_mempool *test_pool;

int start_dpdk(void **state)
{
    (void)state;
    struct error error;
    struct eal_settings settings = {
        .name = "test", .no_huge = true, .pool_bytes = pool_bytes(TEST_MBUFS, 0)};
    if (cpu_list_parse(NULL, &settings.cpus, &error) && eal_start(&settings, &error))
        test_pool = pool_create("test", TEST_MBUFS, 0, SOCKET_ID_ANY, &error);
    if (!test_pool)
        fprintf(stderr, "%s\n", error.text);
    return !test_pool;
}

int check_pool(void **state)
{
    (void)state;
    return rte_mempool_avail_count(test_pool) != TEST_MBUFS;
}

struct rte_mbuf *mbuf_of(const void *bytes, uint32_t length)
{
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(test_pool);
    memcpy(rte_pktmbuf_append(mbuf, (uint16_t)length), bytes, length);
    return mbuf;
}
