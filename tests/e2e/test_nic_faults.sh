#!/usr/bin/env bash
# What NICs' drivers do: fail to count, refuse modes, take more mbufs, recover, reset and vanish.
source tests/e2e/forwarder_lib.sh

# These are values of rte_eth_event_type.
RESET=3 REMOVED=6 RECOVERING=12 RECOVERED=13 NOT_RECOVERED=14

said() {
    grep -q -- "$1" "$WORK/weir.log" || fail "no word of: $1"
}

# expect_exit FAULT: it stops by itself, and its final counts are whole.
expect_exit() {
    local status=0
    finish weir || status=$?
    ((status == 3)) || fail "status $status after its device $1"
    said "port out: its device $1"
    expect "$WORK/final.json" 'balanced and .mbufs.in_use == 0'
}

nic 0 link_bps 1e9 bnxt 1
nic 1 link_bps 1e9 vf 1
IN_KEYS=$'follow-link = on\nmtu = 2000\nrx-ring = 2100'
write_config net_null1 "$SINK" "rate = 1 Mbit/s" "max-buffer = 64" "forward = in"
start_weir "$CONFIG" --idle
said "nic 0: all unicast"
said "nic 0: all multicast"
said "port out: the device refuses promiscuous mode .* trust on spoofchk off"
said "port out: the device refuses all-multicast mode"
said "port out: its device cannot take its link down"

# A failure to count leaves the counts as they were, and a new start from 0 adds to them.
missed='port("in").outside.rx_missed'
nic 0 missed 1000
wait_for_stats "$missed == 1000"
nic 0 no_stats 1 missed 1500 down 1
wait_for_stats 'port("in").link.up | not'
expect_stats "$missed == 1000"
said "port out: cannot take its link down"
nic 0 missed 7 no_stats 0 down 0
wait_for_stats "$missed == 1007 and port(\"in\").link.up"

# While a driver recovers, its link is dead.
nic 0 rx_pps 10000
wait_for_stats 'total(.queued) > 50'
nic 1 event $RECOVERING
wait_for_stats 'port("in").link.held_down and total(.dropped.link) > 50'
said "nic 0: link down"
nic 1 event $RECOVERED
wait_for_stats 'all(.ports[].link; .up)'
wait_for_more 'total(.sent)' 10

nic 1 hung 1
expect_exit "was reset"

nic 0 bnxt 0
nic 1 hung 0
IN_KEYS=
write_config net_null1 "$SINK"
for fault in "$RESET was reset" "$REMOVED was removed" "$NOT_RECOVERED could not recover"; do
    start_weir "$CONFIG" --idle
    nic 1 event "${fault%% *}"
    expect_exit "${fault#* }"
done
