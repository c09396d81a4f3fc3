#!/bin/bash
# With the shipped XDP example and an overloaded video class, ARP and EF pings still cross, and the
# kernel drops excess behind the control class.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

xdp_between_hosts
sed 's/xdp:eth1/xdp:lan0/; s/xdp:eth2/xdp:wan0/; s|95 Mbit/s|5 Mbit/s|' configs/linux-xdp.ini >"$CONFIG"
start_weir "$CONFIG"
! grep warning "$WORK/weir.log" || fail "the example drew a warning"

start flood ip netns exec "$left" "$BUILD/weirgen" --no-huge --cpu "$PEER_CPU" --no-sink --time 60s \
    --tx net_af_packet0,iface=a0 "$CONFIG" video.load=2 voice.load=0
wait_for_stats 'port("wan") | class("video") | (.committed | drops) > 100 and .excess.dropped.kernel > 0'
ip -n "$left" neighbour flush all
ip netns exec "$left" ping -q -Q 0xb8 -c 40 -i 0.01 -W 5 198.18.0.2 >"$WORK/ping.log" || true
stop flood INT || true
grep -q ' 40 received' "$WORK/ping.log" || fail "EF pings were lost: $(cat "$WORK/ping.log")"
expect_stats 'port("wan") | class("control").committed | .sent > 0 and drops == 0'
expect_stats 'port("lan").xdp | .unclassified.arrived == 0 and class("control").committed.arrived > 0'
stop_weir
