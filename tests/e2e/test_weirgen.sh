#!/bin/bash
# weirgen's sink counts what the forwarder counts, over memif and vhost.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

overloaded_port='
rate = 10 Mbit/s
buffer = 24
pushout = oldest
[class voice]
dscp = EF
load = 0.3
packet-size = 200
[class signalling]
match = udp dst port 5060
load = 0.1
[class video]
pcp = 4
threshold = 12
load = 0.5
excess-load = 0.4
[class data]
load = 0.7'

write_memif_config <<<"$overloaded_port"
start_weir "$CONFIG"
run_weirgen --packets 6000 --drain 1s
expect_sink_agrees
expect "$WORK/sink.json" '.offered == 6000 and .foreign == 0'
expect_stats 'port("wan") | total(.dropped.threshold) > 0 and total(.dropped.pushed_out) > 0'
# A frame's latency includes its wait in the buffer.
expect "$WORK/sink.json" "port(\"wan\") | class(\"voice\") |
    .committed.latency.mean_s > $(counter 'port("wan") | class("voice").wait_s') / 2"

# Interrupted, it still accounts for every frame.
start_weirgen --time 1h traffic.arrivals=slotted traffic.inputs=8
wait_for_stats 'total(.offered) > 6100'
kill -INT "${pids[weirgen]}"
finish_weirgen
expect_stats "total(.offered) == 6000 + $(jq .offered "$WORK/sink.json")"
stop_weir

write_config "net_vhost0,iface=$WORK/lan.sock" "net_vhost1,iface=$WORK/wan.sock" <<<"$overloaded_port"
printf '%s\n' '10.0 100 voice' '10.1 1500 video excess' '10.1 64 signalling' '10.6 700' >"$WORK/trace.txt"
start_weir "$CONFIG"
run_weirgen --trace "$WORK/trace.txt" --speed 2 --drain 5s
expect_sink_agrees
expect "$WORK/sink.json" '.received == 4 and .duration_s >= 0.3'
stop_weir

# A capture replays as it was made.
"$BUILD/weirgen" --json --pcap "$WORK/mix.pcap" "$CONFIG" >"$WORK/written.json"
weirctl replay --json "$CONFIG" "$WORK/mix.pcap" >"$WORK/replayed.json"
expect "$WORK/replayed.json" "[accounts.offered] == $(jq "$JQ_WORDS [accounts.offered]" "$WORK/written.json")"

weirgen=("$BUILD/weirgen" --no-huge "$CONFIG")
expect_error 2 'committed traffic of class video' "${weirgen[@]}" video.pcp= video.dscp=EF
expect_error 2 'name a device with --tx' "${weirgen[@]}" lan.device=net_null0
expect_error 2 '--time' "${weirgen[@]}" --time soon
expect_error 3 'net_virtio_user0' "${weirgen[@]}"
cp "$WORK/mix.pcap" "$WORK/before.pcap"
echo '11 64 nonesuch' >>"$WORK/trace.txt"
expect_error 2 'trace.txt:5' "${weirgen[@]}" --trace "$WORK/trace.txt" --pcap "$WORK/mix.pcap"
cmp "$WORK/mix.pcap" "$WORK/before.pcap" || fail "a failed run changed the capture"
