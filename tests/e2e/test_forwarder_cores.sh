#!/usr/bin/env bash
# Ports on cores of their own, RX queues on other cores than their buffer, and the idle mode.
source tests/e2e/forwarder_lib.sh
need_two_cpus
both=(--cpu "$PEER_CPU,$WEIR_CPU")

cat >"$CONFIG" <<END
[port a]
device = net_null0
forward = a
buffer = 64
rate = 100 kpps

[port b]
device = net_null1
forward = b
buffer = 64
rate = 100 kpps
END
start_weir "$CONFIG" "${both[@]}"
wait_for_stats 'all(.ports[]; .transmitted > 1000)'
expect_stats "[.ports[].cpu] == [$PEER_CPU, $WEIR_CPU] and [.cores[].cpu] == [.ports[].cpu]"

# A stall is counted on the core that had it.
kill -STOP "${pids[weir]}"
sleep 0.2
kill -CONT "${pids[weir]}"
wait_for_stats 'all(.cores[]; .stalls > 0 and .longest_stall_s > 0.1 and .stalled_s >= .longest_stall_s)'
stop_weir

# Each of three queues carries one flow, as RSS would have it, and two cross a ring.
device=net_pcap0
for flow in 0 1 2; do
    frames write "$WORK/flow$flow.pcap" 60000 "$flow" 100
    device+=",rx_pcap=$WORK/flow$flow.pcap"
done
IN_KEYS="rx-queues = 3" write_config "$device" "net_pcap1,tx_pcap=$WORK/out.pcap" "rate = 2 Gbit/s"
sed -i 's/buffer = 64/buffer = 2000/' "$CONFIG"
start_weir "$CONFIG" "${both[@]}"
wait_for_stats 'total(.offered) + port("in").outside.handoff == 180000 and total(.queued) == 0'
stop_weir
expect_delivery "$WORK/out.pcap" 100
expect "$WORK/final.json" 'port("in").received == 180000 and (.cores | length) == 2 and
    total(.sent) > 4000'

# With --idle a quiet forwarder sleeps for most of the time.
write_config net_null1,no-rx=1 "$SINK"
start_weir "$CONFIG" --idle
cpu_ticks() {
    awk '{ print $14 + $15 }' "/proc/${pids[weir]}/stat"
}
take_stats
began=$(counter .time_s) ticks=$(cpu_ticks)
sleep 0.5
expect_stats "(.time_s - $began) as \$time | .cores[0].slept_s > \$time / 2 and
    $(($(cpu_ticks) - ticks)) / $(getconf CLK_TCK) < \$time / 4"
stop_weir
