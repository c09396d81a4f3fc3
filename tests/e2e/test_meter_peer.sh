#!/usr/bin/env bash
# Our meters give the same colours as DPDK's.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

"$BUILD/test-meter-peer" --no-huge -m 64 --no-pci --no-shconf --no-telemetry --log-level error -l "$PEER_CPU"
