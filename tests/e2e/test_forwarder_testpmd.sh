#!/usr/bin/env bash
# testpmd overloads the forwarder over memif, and captures what comes out.
source tests/e2e/forwarder_lib.sh

frames write "$WORK/offered.pcap" 30000
write_config "$(memif 0 server)" "$(memif 1 server)" "rate = 20 Mbit/s"
start_weir "$CONFIG"
start_testpmd peer "net_pcap0,rx_pcap=$WORK/offered.pcap" "$(memif 0 client)" \
    "$(memif 1 client)" "net_pcap1,tx_pcap=$WORK/delivered.pcap"
wait_for_stats 'all(.ports[]; .link.up)'

# With retries testpmd waits for room in the ring, so every frame of the file is offered.
tell_testpmd peer "set fwd io retry" "set burst tx delay 100 retry 100000" start
wait_for_stats 'total(.offered) == 30000 and total(.queued) == 0'
transmitted=$(counter 'port("out").transmitted')
has_captured_all() {
    [[ $(frames check "$WORK/delivered.pcap" 2>/dev/null | jq .total) == "$transmitted" ]]
}
wait_until has_captured_all
stop_testpmd peer
stop_weir INT

expect "$WORK/final.json" "$(testpmd_count peer 1 TX-packets) as \$given |
    total(.offered) == \$given and port(\"in\").received == \$given and
    total(.sent) == $(testpmd_count peer 2 RX-packets) and all(.ports[].outside[]; . == 0)"
expect_delivery "$WORK/delivered.pcap"

# Each frame went to its class, and the rules favoured the right ones.
expect "$WORK/final.json" "port(\"out\") | $(frames check "$WORK/offered.pcap") as \$given |
    class(\"voice\").committed.offered == \$given.voice and
    class(\"video\").excess.offered == \$given.video_excess and
    class(\"video\").excess.dropped.threshold > 0 and
    class(\"bulk\").committed.dropped.pushed_out > 0 and
    class(\"voice\").committed.sent > class(\"bulk\").committed.sent"
