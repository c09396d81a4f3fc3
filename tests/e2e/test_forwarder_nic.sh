#!/usr/bin/env bash
# Stalls, pause frames and a dead link, on ports with a NIC's timing.
source tests/e2e/forwarder_lib.sh

# An even load of 0.8, on a link ten times as fast. A stall holds twice the TX ring and the buffer.
nic 0 link_bps 1e9 rx_pps 119000 stall_us 2000
nic 1 link_bps 1e9
IN_KEYS="rx-ring = 4096" write_config "$(LONGEST_FRAME=60 endless_source)" "$SINK" "rate = 100 Mbit/s"
start_weir "$CONFIG"
wait_for_more 'total(.offered)' 40000
# On a busy machine a stall may outlast even the RX ring, and then it cannot be played back.
expect_stats '(total(drops) == 0 or port("in").outside.rx_missed > 0) and .cores[0].stalled_s > 0.01'

# Under each fault packets wait, and the buffer's rules decide what is lost.
for fault in paused down; do
    nic 1 "$fault" 1
    wait_for_stats 'total(.queued) == 64'
    wait_for_more 'total(drops)' 1000
    nic 1 "$fault" 0
    wait_for_more 'total(.sent)' 5000
done
stop_weir
expect "$WORK/final.json" 'total(.offered) == port("in").received and
    total(.sent) == port("out").transmitted'
