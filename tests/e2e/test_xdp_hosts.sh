#!/bin/bash
# Real hosts talk through an XDP forwarder: ping, TCP, priority under overload, and the box itself.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

xdp_between_hosts
ip -n "$box" address add 198.18.0.9/24 dev lan0
write_config xdp:lan0 xdp:wan0 'host = 198.18.0.9' <<'END'
rate = 200 Mbit/s
buffer = 200
pushout = oldest
[class control]
control = on
max-rate = 1 Mbit/s
limit = 20 packets
[class voice]
dscp = EF
[class bulk]
END
start_weir "$CONFIG"
! grep warning "$WORK/weir.log" || fail "a sound set-up drew a warning"

wait_until reaches "$left" 198.18.0.2
wait_until reaches "$left" 198.18.0.9
expect_stats 'port("lan").xdp.to_host >= 2'

# The host's share changes live.
change lan.host=
! reaches "$left" 198.18.0.9 || fail "the host got a frame that was not named for it"
change lan.host=198.18.0.9
wait_until reaches "$left" 198.18.0.9

start server ip netns exec "$right" iperf3 --server --forceflush
wait_until grep -q listening "$WORK/server.log"
iperf=(ip netns exec "$left" iperf3 --client 198.18.0.2)

# More frames than the pool has mbufs, so that every mbuf is used.
timeout "$DEADLINE" "${iperf[@]}" --bytes 60M --json >"$WORK/tcp.json"
expect "$WORK/tcp.json" '.end.sum_received.bytes > 50e6'
expect_stats 'port("wan") | class("bulk").committed.sent > 35000'

change 'wan.rate=10 Mbit/s'
take_stats
bulk='port("wan") | class("bulk")'
dropped_before=$(counter "$bulk | total(drops)")
start flood "${iperf[@]}" --udp --bitrate 30M --length 1400 --time 60
wait_for_stats "$bulk | total(drops) > $dropped_before + 100"
ip netns exec "$left" ping -q -Q 0xb8 -c 100 -i 0.01 -W 5 198.18.0.2 >"$WORK/ping.log"
stop flood KILL || true
grep -q ' 100 received' "$WORK/ping.log" || fail "EF traffic was lost"
# The full buffer takes 230 ms to drain, and one bulk frame 1.2 ms.
expect_stats 'port("wan") | class("voice") |
    .committed.offered == 100 and .committed.sent == 100 and .wait_s < 0.005'
wait_for_stats 'port("lan").xdp | total(.ring_lost) == 0'

stop_weir
for interface in lan0 wan0; do
    ! has_xdp_program "$interface" || fail "the program stayed on $interface"
done
