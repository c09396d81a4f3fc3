#!/usr/bin/env bash
# A link goes down and returns, and changes its speed. A tap can do both.
source tests/e2e/forwarder_lib.sh
need_root
[[ -c /dev/net/tun ]] || skip "needs /dev/net/tun"

host=
add_namespace host
WEIR_PREFIX=(ip netns exec "$host")
start wire "${WEIR_PREFIX[@]}" socat -u TUN,tun-type=tap,tun-name=wire0,iff-up,iff-no-pi /dev/null
wait_until ip -n "$host" link show wire0 up &>/dev/null

set_speed() {
    "${WEIR_PREFIX[@]}" ethtool -s wire0 speed "$1" duplex full
}

set_speed 10
write_config "$(endless_source)" net_af_packet0,iface=wire0
start_weir "$CONFIG"
wait_for_stats 'port("out") | .rate_bps == 10e6 and .transmitted > 100'

set_speed 25
wait_for_stats 'port("out") | .rate_bps == 25e6 and .link.speed_bps == 25e6'
ask show >"$WORK/reply.json"
expect "$WORK/reply.json" '.result.link_speeds.out == 25e6'

# While the link is down, packets wait in the buffer.
ip -n "$host" link set wire0 down
wait_for_stats '(port("out").link.up | not) and total(.queued) == 64'
sent=$(counter 'total(.sent)')
wait_for_more 'total(.offered)' 200000
expect_stats "total(.sent) == $sent and total(.queued) == 64"

on_wire() {
    ip -n "$host" -s -j link show wire0 | jq '.[0].stats64.tx.packets'
}
wire_has_carried() {
    (($(on_wire) >= $1))
}
carried=$(on_wire)
ip -n "$host" link set wire0 up
wait_for_stats 'port("out") | .link.up and .rate_bps == 25e6'
wait_until wire_has_carried $((carried + 2000))

# A rate of its own wins over the link's.
change "out.rate=1 Mbit/s"
set_speed 100
wait_for_stats 'port("out") | .rate_bps == 1e6 and .link.speed_bps == 100e6'

is_promiscuous() {
    [[ $(ip -n "$host" link show wire0) == *PROMISC* ]]
}
is_promiscuous || fail "the interface would miss frames for other hosts"
stop_weir
! is_promiscuous || fail "the interface was left promiscuous"
