#!/usr/bin/env bash
# Real hosts talk through AF_PACKET ports: offloads, long frames, fragments and a full ring.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

xdp_between_hosts
in_box=("${WEIR_PREFIX[@]}")

settings() {
    ip -n "$box" -json link show | jq -c 'map([.ifname, .mtu, any(.flags[]; . == "PROMISC")])'
    "${in_box[@]}" ethtool -k lan0
}

# crosses BYTES [OPTIONS]: a ping in an IP packet of that length is answered.
crosses() {
    ip netns exec "$left" ping -q -c 1 -W "$DEADLINE" -s $(($1 - 28)) "${@:2}" 198.18.0.2 >/dev/null
}

# send COUNT BYTES: frames of that length, which nobody answers.
send() {
    head -c $(($1 * $2)) /dev/zero | tr '\0' '\2' >"$WORK/frames"
    ip netns exec "$left" socat -u -b "$2" "$WORK/frames" INTERFACE:a0
}

"${in_box[@]}" ethtool -K lan0 gro on
ip -n "$box" link set wan0 promisc on
before=$(settings)
write_config net_af_packet0,iface=lan0 net_af_packet1,iface=wan0 'mtu = 9000' <<<'mtu = 9000'
start_weir "$CONFIG" --idle
grep -q 'GRO on lan0 .* is off while Weir runs' "$WORK/weir.log" || fail "no word of GRO"

crosses 4000 -M dont || fail "fragments do not cross"
start server ip netns exec "$right" socat -d -d -u TCP-LISTEN:5001 "CREATE:$WORK/received"
wait_until grep -q listening "$WORK/server.log"
head -c 2000000 /dev/zero | timeout "$DEADLINE" ip netns exec "$left" socat -u - TCP:198.18.0.2:5001
finish server
(($(stat -c %s "$WORK/received") == 2000000)) || fail "TCP does not cross"
expect_stats 'port("lan") | .outside.oversize == 0 and .received > 2000000 / 1500'

ip -n "$left" link set a0 mtu 9000
ip -n "$right" link set b0 mtu 9000
crosses 9000 -M "do" || fail "jumbo frames do not cross"
stop_weir
[[ $(settings) == "$before" ]] || fail "the interfaces were left changed"

# From here on the hosts are silent.
ip -n "$left" address flush dev a0
ip -n "$right" address flush dev b0
ip -n "$box" link set lan0 mtu 9000
ip -n "$box" link set wan0 mtu 9000
write_config net_af_packet0,iface=lan0,framesz=2048 net_af_packet1,iface=wan0 'rx-ring = 64' </dev/null
# Frames on another interface, while the sockets are being made, must not get into their rings.
ip -n "$box" link set lo up
start noise "${in_box[@]}" ping -q -i 0.002 127.0.0.1
start_weir "$CONFIG" --idle
stop noise KILL || true
expect_stats 'all(.ports[]; .received == 0)'
grep -q 'frames above 1981 bytes do not fit framesz' "$WORK/weir.log" || fail "no word of framesz"
send 1 1981
send 2 3000
wait_for_stats 'port("lan").outside.oversize == 2 and port("wan").transmitted == 1'

is_stopped() {
    ! grep -L 'State:.T' "/proc/${pids[weir]}"/task/*/status | grep -q .
}
for round in 1 2; do
    kill -STOP "${pids[weir]}"
    wait_until is_stopped
    send 100 60
    kill -CONT "${pids[weir]}"
    wait_for_stats "port(\"lan\") | .received == 3 + $round * 64 and .outside.rx_missed == $round * 36"
done

# An interface that has gone cannot come back under a running forwarder.
ip -n "$box" link delete wan0
status=0
finish weir || status=$?
((status == 3)) || fail "status $status after an interface was removed"
grep -q 'port wan: its device was removed' "$WORK/weir.log" || fail "no word of the removal"
expect "$WORK/final.json" 'port("lan").outside.rx_missed == 72 and .mbufs.in_use == 0'

write_config net_af_packet0,iface=lan0,framesz=3008,blocksz=4096 net_null0 </dev/null
expect_error 3 'blocksz must be a multiple of 192512' "${in_box[@]}" "$WEIR" --no-huge "$CONFIG"
