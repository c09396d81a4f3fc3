#!/usr/bin/env bash
# All of `make papers`, and a short `make validate`.
set -euo pipefail
"${BUILD:-build}/papers" | grep -E 'FAILS|checks hold'
"${BUILD:-build}/validate" 60 1M 1 1
