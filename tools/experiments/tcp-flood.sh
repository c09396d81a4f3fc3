#!/bin/bash
# TCP and a ping beside a UDP flood in their own class, under tail drop and under FQ-CoDel.
# shellcheck source=tools/experiments/tcp_lib.sh
. "${0%/*}/tcp_lib.sh"

heading "A flood beside TCP (iperf3)"
start_link 20ms --idle <<'END'
rate = 20 Mbit/s
buffer = 256
[class data]
END
say "Four CUBIC flows and a ping share 20 Mbit/s, and a round trip of 20 ms, with 40 Mbit/s of UDP."
echo

declare -A share ping
for queue in fifo fq-codel; do
    change "wan.data.queue=$queue"
    start_iperf tcp "$RECEIVER" -C cubic -P 4 --omit 3 --time 10
    start_iperf flood "$RECEIVER" --udp --bitrate 40M --length 1472 --time 13
    sleep 3
    ping[$queue]=$(median_ping 9 | jq '. - 20')
    for name in tcp tcp-server flood flood-server; do
        finish "$name"
    done
    share[$queue]=$(goodput tcp | jq '. / 20e6')
done

{
    printf "queue\tTCP's share\ta ping waits, ms\n"
    for queue in fifo fq-codel; do
        printf '%s\t%s\t%s\n' "$queue" "${share[$queue]}" "${ping[$queue]}"
    done
} | table
claim "with FQ-CoDel, TCP keeps over 72% of the link" "${share[fq-codel]} > 0.72"
claim "and a ping waits under 2 ms" "${ping[fq-codel]} < 2"
conclude
