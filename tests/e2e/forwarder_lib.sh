# shellcheck shell=bash
# What the forwarder's own tests share, on top of lib.sh.
# shellcheck source=tests/e2e/lib.sh
source tests/e2e/lib.sh

CONFIG=$WORK/weir.ini

frames() {
    "$BUILD/tests/frames" "$@"
}

# write_config IN-DEVICE OUT-DEVICE [KEY = VALUE]...: port `in` forwards to `out`, which has a buffer
# and the classes of tests/tools/frames.c. The keys go to `out`, and $IN_KEYS to `in`.
write_config() {
    cat >"$CONFIG" <<END
[port in]
device = $1
forward = out
${IN_KEYS:-}

[port out]
device = $2
buffer = 64
pushout = oldest
$(printf '%s\n' "${@:3}")

[class voice]
match = udp dst port 5060

[class video]
dscp = AF41
excess-dscp = AF42
threshold = 16

[class bulk]
END
}

# A device that offers marked frames as fast as they are taken, for ever.
endless_source() {
    frames write "$WORK/endless.pcap" 512 0 "${LONGEST_FRAME:-200}"
    echo "net_pcap0,rx_pcap=$WORK/endless.pcap,infinite_rx=1"
}

# shellcheck disable=SC2034
SINK=net_null0,no-rx=1

# nic PORT SETTING VALUE...: for tests/tools/nic.c, which makes a NIC of a port that has link_bps
# before the forwarder starts. Ports are numbered from 0 in the order of the config.
nic() {
    local port=$1
    WEIR_PREFIX=(env "TEST_NIC=$WORK" "LD_PRELOAD=$BUILD/tests/nic.so")
    while (($# > 1)); do
        echo "$3" >"$WORK/$port.$2"
        shift 2
    done
}

# expect_delivery PCAP [LONGEST]: it holds what the final counts say was sent, intact and in order.
expect_delivery() {
    frames check "$@" >"$WORK/delivered.json" || fail "frames were harmed"
    # shellcheck disable=SC2016
    expect "$WORK/final.json" 'port("out") | $seen == {
            voice: class("voice").committed.sent, video: class("video").committed.sent,
            video_excess: class("video").excess.sent, bulk: class("bulk").committed.sent,
            total: .transmitted}' --argjson seen "$(cat "$WORK/delivered.json")"
}

# write_subscribers FILE COUNT MAX: one for each flow of tests/tools/frames.c, a hundred to a node.
write_subscribers() {
    awk -v count="$2" -v max="$3" 'BEGIN {
        print "name,parent,addresses,down-min,down-max"
        for (i = 0; i < count; i++) {
            if (i % 100 == 0)
                printf "node-%d,,,,\n", i / 100
            printf "flat %d,node-%d,198.%d.%d.%d,64 kbit/s,%s\n", i, i / 100,
                18 + (i + 2) / 65536, (i + 2) / 256 % 256, (i + 2) % 256, max
        }
    }' >"$1"
}

# wait_for_more FILTER AMOUNT: until that counter has grown by so much.
wait_for_more() {
    take_stats
    wait_for_stats "($1) >= $(counter "$1") + $2"
}

# many_changes COUNT: prints requests that grow and shrink the buffer, and vary the rules.
many_changes() {
    awk -v count="$1" 'BEGIN {
        srand(1)
        split("off oldest newest", pushouts); split("fifo strict impatience", schedulers)
        for (i = 0; i < count; i++) {
            buffer = 2 + int(2 ^ (rand() * 11))
            printf "{\"version\": 1, \"request\": \"set\", \"assignments\": [\"out.buffer=%d\", ", buffer
            printf "\"out.video.threshold=%d\", ", int(rand() * buffer)
            printf "\"out.pushout=%s\", ", pushouts[1 + int(rand() * 3)]
            printf "\"out.scheduler=%s\", ", schedulers[1 + int(rand() * 3)]
            printf "\"out.bulk.impatience=%d\"]}\n", 1 + int(rand() * 8)
            if (i % 50 == 0)
                print "{\"version\": 1, \"request\": \"stats\"}"
        }
    }'
}

# make_changes COUNT [PRINTER]: each must succeed, and the accounts must add up between them.
make_changes() {
    "${2:-many_changes}" "$1" | socat -t "$DEADLINE" - "UNIX-CONNECT:$WEIR_SOCKET" >"$WORK/replies.json"
    expect "$WORK/replies.json" "map(.result) | (map(select(.warnings)) | length) == $1 and
        all(.[] | select(.ports); balanced and port(\"in\").received >= total(.offered))" --slurp
}
