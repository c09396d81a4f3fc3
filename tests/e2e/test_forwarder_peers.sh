#!/usr/bin/env bash
# A peer stops reading, exits, is killed and returns, on memif and on vhost, all under load.
source tests/e2e/forwarder_lib.sh

is_stalled() {
    take_stats
    local sent
    sent=$(counter 'total(.sent)')
    wait_for_more 'total(.offered)' 20000
    stats_show "total(.sent) == $sent and total(.queued) == 64"
}

# The peer sends back what it gets, so that the forwarder is busy on both of their rings.
join() {
    start_testpmd peer "$1" -- --port-topology=loop
    tell_testpmd peer start
    wait_for_stats 'port("out").link.up'
    wait_for_more 'port("out").received' 5000
}

survive_peer() {
    write_config "$(endless_source)" "$1" "rate = 5 Gbit/s"
    start_weir "$CONFIG"
    wait_until is_stalled

    join "$2"
    kill -STOP "${pids[peer]}"
    wait_until is_stalled
    kill -CONT "${pids[peer]}"
    wait_for_more 'port("out").received' 5000
    stop_testpmd peer
    wait_for_stats 'port("out").link.up | not'

    for ((round = 0; round < $3; round++)); do
        join "$2"
        stop peer KILL || true
        wait_for_stats 'port("out").link.up | not'
    done
    wait_until is_stalled
    stop_weir
    expect "$WORK/final.json" 'total(.offered) == port("in").received and
        total(.sent) == port("out").transmitted and port("out").outside.tx_errors == 0'
}

survive_peer "$(memif 0 server)" "$(memif 0 client)" "${ROUNDS:-2}"
survive_peer "net_vhost0,iface=$WORK/vhost.sock" "net_virtio_user0,path=$WORK/vhost.sock" 1
