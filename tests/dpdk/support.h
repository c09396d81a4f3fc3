/* For the cmocka tests that need DPDK running. */
#pragma once

#include <rte_mbuf.h>

enum { TEST_MBUFS = 4095 };

extern struct rte_mempool *test_pool;

/* A group's set-up, and a test's tear-down that fails if an mbuf is missing from the pool. */
int start_dpdk(void **state);
int check_pool(void **state);

struct rte_mbuf *mbuf_of(const void *bytes, uint32_t length);
