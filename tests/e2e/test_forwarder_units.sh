#!/usr/bin/env bash
# The cmocka tests that need DPDK running, and so a runtime folder of their own.
source tests/e2e/lib.sh

for source in tests/dpdk/test_*.c; do
    "$BUILD/${source%.c}"
done
