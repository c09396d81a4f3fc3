#!/usr/bin/env bash
# Forwards PACKETS packets (a billion unless set) in overload, under a stream of live changes.
# None may go unaccounted for, and the forwarder's memory must stay flat.
source tests/e2e/forwarder_lib.sh
packets=${PACKETS:-1000000000}
slack_kib=4096

resident_kib() {
    awk '$1 == "VmRSS:" { print $2 }' "/proc/${pids[weir]}/status"
}

# Sets the rate to two thirds of what this machine offers, whatever that is.
keep_overloaded() {
    take_stats
    change "out.rate=$(counter '2 / 3 * total(.offered) / .time_s | ceil') pps"
}

write_config "$(endless_source)" "$SINK" "rate = 1 Mpps"
start_weir "$CONFIG"
wait_for_stats '.time_s > 1'
keep_overloaded
make_changes 1000
settled=$(resident_kib) peak=$settled changes=1000 shown=$SECONDS

until stats_show "total(.sent) >= $packets"; do
    expect "$WORK/stats.json" 'total(.offered) == port("in").received and
        total(.sent) == port("out").transmitted'
    keep_overloaded
    make_changes 200
    changes=$((changes + 200))
    now=$(resident_kib)
    peak=$((now > peak ? now : peak))
    ((peak <= settled + slack_kib)) || fail "memory grew from $settled KiB to $peak KiB"
    if ((SECONDS >= shown + 15)); then
        shown=$SECONDS
        echo "$(counter 'total(.sent)') sent, $changes changes, $now KiB resident"
    fi
    sleep 0.5
done
stop_weir
expect "$WORK/final.json" 'total(.offered) == port("in").received and
    total(.sent) == port("out").transmitted and total(drops) > total(.offered) / 10 and
    all(.ports[].outside[]; . == 0)'
jq -r "$JQ_WORDS"'"offered \(total(.offered)) = sent \(total(.sent)) + queued \(total(.queued))" +
    " + dropped \(total(drops)); all \(.mbufs.total) mbufs returned"' "$WORK/final.json"
echo "$changes live changes; resident memory $settled KiB once settled, $peak KiB at most"
