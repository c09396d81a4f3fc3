#!/bin/bash
# tcp-case.sh MBIT ROUND-TRIP-MS BUFFER QUEUE ECN SENDERS: measures one link, predicts it from its
# config, and prints both as JSON. SENDERS is flows, as in cubic:4 or cubic:3+bbr:1, or transfers
# of a mean size in kB at a load, as in 30@0.6.
# shellcheck source=tools/experiments/tcp_lib.sh
. "${0%/*}/tcp_lib.sh"

mbit=$1 rtt=$2 senders=$6 warm_up=8 seconds=${TCP_SECONDS:-40}
start_link "${rtt}ms" --idle <<END
rate = $mbit Mbit/s
buffer = $3
[class data]
queue = $4
tcp-rtt = $rtt ms
tcp-ecn = $5
END
[[ $5 == off ]] || use_ecn

if [[ $senders == *@* ]]; then
    size=${senders%@*} load=${senders#*@}
    start sink ip netns exec "$right" "$BUILD/transfers" "$RECEIVER" 5000
    wait_until is_listening 5000
    start transfers ip netns exec "$left" "$BUILD/transfers" "$RECEIVER" 5000 "$size kB" \
        "$(jq -n "$load * $mbit * 1000 / 8 / $size * 1448 / 1538")" "$((warm_up + seconds + 1)) s"
else
    flows=0
    for kind in ${senders//+/ }; do
        start_iperf "${kind%:*}" "$RECEIVER" -C "${kind%:*}" -P "${kind#*:}" \
            --time $((warm_up + seconds + 5))
        flows=$((flows + ${kind#*:}))
    done
    printf 'tcp = %s\ntcp-flows = %s\n' "${senders//+/, }" "$flows" >>"$CONFIG"
fi
sleep "$warm_up"
measure "$seconds"
stop_weir

# A short run's load strays from the mean, so the prediction takes the one that was carried.
if [[ $senders == *@* ]]; then
    printf 'tcp-transfer = %s kB\nload = %s\n' "$size" "$(figure "$WORK/interval.json" .use)" >>"$CONFIG"
fi
nice "$BUILD/weirctl" predict "$CONFIG" --json |
    jq -c --slurpfile seen "$WORK/interval.json" --arg case "$*" '
        def figures: {use} + (.classes[0] | {wait_s} + (.committed | {lost, marked,
            loss: (if .bound then 0 else .loss end),
            marks: (.marked_share // (.marked // 0) / (.offered // 1))}));
        {$case, measured: ($seen[0] | figures), predicted: (.ports[0] | figures)}'
