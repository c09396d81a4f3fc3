#!/bin/bash
# FQ-CoDel with senders that do and do not use ECN.
# shellcheck source=tools/experiments/tcp_lib.sh
. "${0%/*}/tcp_lib.sh"

heading "Marks in place of drops (iperf3)"
start_link 20ms --idle <<'END'
rate = 50 Mbit/s
buffer = 1024
[class data]
queue = fq-codel
END
say "Four CUBIC flows share 50 Mbit/s, with a round trip of 20 ms."
echo

for ecn in off on; do
    [[ $ecn == off ]] || use_ecn
    start_iperf tcp "$RECEIVER" -C cubic -P 4 --time 13
    sleep 4
    measure 8
    finish tcp
    finish tcp-server
    jq --arg ecn "$ecn" '{$ecn, use, lost: .classes[0].committed.lost,
        marked: .classes[0].committed.marked, wait: (.classes[0].wait_s * 1000)}' \
        "$WORK/interval.json" >"$WORK/$ecn.json"
done

{
    printf 'ECN\tuse\tlost\tmarked\twait, ms\n'
    jq -r '[.[]] | @tsv' "$WORK/off.json" "$WORK/on.json"
} | table
claim "with ECN, TCP fills the link, loses nothing, and waits under 8 ms" \
    "$(figure "$WORK/on.json" '.use > 0.92 and .lost == 0 and .marked > 0 and .wait < 8')"
conclude
