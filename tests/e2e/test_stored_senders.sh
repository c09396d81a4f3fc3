#!/usr/bin/env bash
# A fit of 1.1 keeps its senders. This one is of 16 of Linux's CUBIC flows with round trips of 20 ms,
# at 20 Mbit/s and 64 places.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
fit=tests/stored/1.1/tcp.fit config=$WORK/wan.ini

printf '%s\n' '[port wan]' 'rate = 20 Mbit/s' 'buffer = 256' '[class data]' 'max-loss = 1e-3' >"$config"
"$BUILD/weirctl" predict "$config" --traffic "$fit" --json >"$WORK/out.json"
expect "$WORK/out.json" 'port("wan") | (.assumed | contains("CUBIC")) and (class("data") |
    .wait_s > 0.12 and .wait_s < 0.18 and .committed.loss > 0.003 and .committed.loss < 0.012)'

sed -i "s/256/2/" "$config"
"$BUILD/weirctl" report "$config" --traffic "$fit" -o "$WORK/page.html" --json >"$WORK/out.json"
expect "$WORK/out.json" '[.charts[] | [.id, .targets[].y]] ==
    [["buffer-loss", 0.001], ["buffer-wait", 0.1], ["buffer-use"], ["occupancy"]]'
grep -q '>data the default max-wait = 100 ms<' "$WORK/page.html" || fail "the target is not drawn"
