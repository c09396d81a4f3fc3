#!/usr/bin/env bash
# Forwards PACKETS packets (a billion unless set) in overload, under a stream of live changes: most
# with classes alone, and a quarter with 100,000 subscribers that are reloaded all the time. None
# may go unaccounted for, and the forwarder's memory must stay flat.
source tests/e2e/forwarder_lib.sh
packets=${PACKETS:-1000000000}
subscribers=100000

resident_kib() {
    awk '$1 == "VmRSS:" { print $2 }' "/proc/${pids[weir]}/status"
}

# Sets the rate to two thirds of what this machine offers, whatever that is.
keep_overloaded() {
    take_stats
    change "out.rate=$(counter '2 / 3 * 8 * total(.offered_bytes + 24 * .offered) / .time_s | ceil') bit/s"
}

# Like many_changes, for weights, caps, limits, CoDel and remarking. One in five has none of them.
many_rules() {
    awk -v count="$1" -v seed="$RANDOM" '
    function pick(key, list, values) {
        printf ", \"out.%s=%s\"", key, plain ? "" : values[1 + int(rand() * split(list, values, "|"))]
    }
    BEGIN {
        srand(seed)
        for (i = 0; i < count; i++) {
            plain = rand() < 0.2
            printf "{\"version\": 1, \"request\": \"set\", \"assignments\": "
            printf "[\"out.scheduler=strict\", \"out.bulk.impatience=\""
            pick("voice.max-rate", "|50 Mbit/s|1 Gbit/s")
            pick("voice.limit", "|20 packets|10 kB|1 ms")
            pick("video.weight", "1|3")
            pick("video.queue", "fifo|codel")
            pick("video.excess-remark", "|CS1")
            pick("bulk.weight", "1|5")
            pick("bulk.queue", "fifo|codel|fq-codel|fq-codel")
            print "]}"
        }
    }'
}

change_classes() {
    make_changes 100
    make_changes 100 many_rules
    change out.video.weight= out.bulk.weight=
    sleep 0.5
}

subscribers_sent() {
    ask subscribers '"top": 10000, "subscribers": false' | jq '[.result.nodes[].sent] | add'
}

# Each round changes every plan, by SIGHUP and by apply in turn, and then moves one subscriber.
change_subscribers() {
    write_subscribers "$WORK/people.csv" "$subscribers" "$((1 + ++reloads % 50)) Mbit/s"
    if ((reloads % 2)); then
        "$BUILD/weirctl" apply "$CONFIG" >"$WORK/apply.log" 2>&1
    else
        : >"$WORK/weir.log"
        kill -HUP "${pids[weir]}"
        wait_until grep -q "weir: applied" "$WORK/weir.log"
    fi
    change "out.subscribers.flat $RANDOM.parent=node-$((RANDOM % 1000))"
    keep_overloaded
    make_changes 2 many_rules
    take_stats
    local least sent
    least=$(counter 'total(.sent)') sent=$(subscribers_sent)
    expect_stats "$least <= $sent and $sent <= total(.sent)"
}

# soak STEP PACKETS SLACK-KIB
soak() {
    start_weir "$CONFIG"
    wait_for_stats '.time_s > 1'
    for _ in 1 2 3 4 5; do
        keep_overloaded
        "$1"
    done
    local settled peak now rounds=5 shown=$SECONDS
    settled=$(resident_kib) peak=$settled
    until stats_show "total(.sent) >= $2"; do
        expect "$WORK/stats.json" 'total(.offered) == port("in").received and
            total(.sent) == port("out").transmitted'
        keep_overloaded
        "$1"
        rounds=$((rounds + 1)) now=$(resident_kib)
        peak=$((now > peak ? now : peak))
        ((peak <= settled + $3)) || fail "memory grew from $settled KiB to $peak KiB"
        if ((SECONDS >= shown + 15)); then
            shown=$SECONDS
            echo "$(counter 'total(.sent)') sent, $rounds rounds of changes, $now KiB resident"
        fi
    done
    stop_weir
    expect "$WORK/final.json" 'total(.offered) == port("in").received and
        total(.sent) == port("out").transmitted and total(drops) > total(.offered) / 10 and
        all(.ports[].outside[]; . == 0)'
    jq -r "$JQ_WORDS"'"offered \(total(.offered)) = sent \(total(.sent)) + queued \(total(.queued))" +
        " + dropped \(total(drops)); all \(.mbufs.total) mbufs returned"' "$WORK/final.json"
    echo "$rounds rounds of changes; resident memory $settled KiB once settled, $peak KiB at most"
}

frames write "$WORK/endless.pcap" 8192 0 200 "$subscribers"
traffic=net_pcap0,rx_pcap=$WORK/endless.pcap,infinite_rx=1
write_config "$traffic" "$SINK" "rate = 1 Gbit/s"
soak change_classes $((packets - packets / 4)) 4096

reloads=0
write_subscribers "$WORK/people.csv" "$subscribers" "1 Mbit/s"
write_config "$traffic" "$SINK" "rate = 500 Mbit/s" "subscribers = people.csv"
sed -i 's/^buffer = .*/buffer = 4096/' "$CONFIG"
soak change_subscribers $((packets / 4)) 65536
