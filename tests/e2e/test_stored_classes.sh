#!/usr/bin/env bash
# A stored config with the class keys of 1.1 opens whole, and `check` shows all of it.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
config=tests/stored/1.1/classes.ini

"$BUILD/weirctl" check "$config" --json >"$WORK/check.json"
expect "$WORK/check.json" '.warnings == [] and port("lan").follow_link and (port("wan") |
    .overhead == -14 and .min_use == 0.9 and
    (class("control") | .matches.control == "on" and .max_rate_pps == 100 and .limit_packets == 8) and
    (class("voice") | .matches.ports == "udp/5060, udp/16384-32767" and .meter.cbs == 25000 and
        [.committed.remark, .excess.remark, .max_p99_wait_s] == ["EF", "AF13, dei", 0.005]) and
    (class("partners") | .matches == {source: "192.0.2.0/25, 198.51.100.7/32, 2001:db8:100::/40",
            destination: "2001:db8:7::/48"} and
        [.weight, .limit_bytes, .queue, .target_s, .interval_s, .ecn, .tcp.transfer_bytes] ==
        [3, 30000, "codel", 0.002, 0.04, false, 100000]) and
    (class("data") | [.default, .limit_s, .queue, .ecn, .l4s_threshold_s, .max_wait_s] ==
        [true, 0.02, "fq-codel", true, 0.001, 0.1] and
        .tcp == {flows: 4, least_rtt_s: 0.01, most_rtt_s: 0.08, cubic: 0.75, bbr: 0.25, ecn: true}))'

"$BUILD/weirctl" check "$config" >"$WORK/check.txt"
grep -q '^data: whatever matches no class' "$WORK/check.txt" || fail "the default class is not named"
(($(wc -L <"$WORK/check.txt") <= 100)) || fail "check prints more than 100 columns"
