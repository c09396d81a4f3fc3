#!/usr/bin/env bash
# 10,000 live changes under overload, growing and shrinking the buffer.
source tests/e2e/forwarder_lib.sh

write_config "$(endless_source)" "net_pcap1,tx_pcap=/dev/null" "rate = 100 kpps"
start_weir "$CONFIG"
make_changes 200
# A filter is compiled at each change, which would take most of this test's time.
change out.voice.match= out.voice.dscp=EF
make_changes 9800
stop_weir
expect "$WORK/final.json" 'total(.offered) == port("in").received and
    total(.sent) == port("out").transmitted and port("out").high_water > 1000 and
    total(.dropped.pushed_out) > 0 and total(.dropped.threshold) > 0'
