#!/bin/bash
# Three subscribers share one node, however many flows each has, and though one is flooded.
# shellcheck source=tools/experiments/tcp_lib.sh
. "${0%/*}/tcp_lib.sh"

heading "Subscribers under one node (iperf3)"
cat >"$WORK/people.csv" <<'END'
name,parent,addresses,down-max (Mbit/s)
tower,,,30
one-flow,tower,198.18.0.11,20
sixteen-flows,tower,198.18.0.12,20
flooded,tower,198.18.0.2,20
END
start_link 20ms --idle <<'END'
rate = 100 Mbit/s
buffer = 512
subscribers = people.csv
[class data]
queue = fq-codel
END
for host in 11 12; do
    ip -n "$right" address add "198.18.0.$host/24" dev b0
done
say "Three plans of 20 Mbit/s share a node of 30 Mbit/s, and a round trip of 20 ms. One subscriber \
has one CUBIC flow, one has 16, and the third is sent 60 Mbit/s of UDP."
echo

start_iperf flooded "$RECEIVER" --udp --bitrate 60M --length 1448 --time 22
start_iperf one-flow 198.18.0.11 -C cubic --omit 4 --time 15
start_iperf sixteen-flows 198.18.0.12 -C cubic -P 16 --omit 4 --time 15
sleep 4
weirctl subscribers tower --interval 13s --json >"$WORK/shares.json"
show subscribers
for name in one-flow sixteen-flows flooded; do
    finish "$name"
    finish "$name-server"
done

sent() {
    figure "$WORK/shares.json" \
        ".ports[0].subscribers[] | select(.name == \"$1\").recent.rate_bps / 1e6"
}
{
    printf 'subscriber\tsent, Mbit/s\tdelivered by TCP, Mbit/s\n'
    for name in one-flow sixteen-flows; do
        printf '%s\t%s\t%s\n' "$name" "$(sent "$name")" "$(goodput "$name" | jq '. / 1e6')"
    done
    printf 'flooded\t%s\t-\n' "$(sent flooded)"
} | table
for name in one-flow sixteen-flows flooded; do
    claim "$name gets 10 Mbit/s, within 5%" "$(sent "$name") / 10 - 1 | fabs < 0.05"
done
claim "and the tower is named as the node to upgrade" \
    "$(figure "$WORK/shares.json" '.ports[0].recent_bottleneck.node == "tower"')"
conclude
