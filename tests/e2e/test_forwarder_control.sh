#!/usr/bin/env bash
# Live changes, reloading, recording, telemetry and the readiness notice.
source tests/e2e/forwarder_lib.sh

# 2,000 frames come at once and one leaves in 100 s, so the buffer stays full and the counts still.
frames write "$WORK/offered.pcap" 2000
write_config "net_pcap0,rx_pcap=$WORK/offered.pcap" "$SINK" "rate = 0.01 pps" "max-buffer = 500"
start notices socat -u "UNIX-RECV:$WORK/notify.sock" -
wait_until test -S "$WORK/notify.sock"
NOTIFY_SOCKET=$WORK/notify.sock start_weir "$CONFIG" --idle
wait_until grep -q READY=1 "$WORK/notices.log"
wait_for_stats 'total(.offered) == 2000 and total(.queued) >= 63'
queued=$(counter 'total(.queued)')

running_config() {
    ask show | jq -r .result.config
}

expect_refusal() {
    ask "$2" "$3" >"$WORK/reply.json"
    expect "$WORK/reply.json" ".refused and (.error | test(\"$1\"))"
    [[ $(running_config) == "$(cat "$CONFIG")" ]] || fail "a refusal changed the config"
    expect_stats "total(.queued) == $queued and port(\"out\").buffer == 64"
}

config_member() {
    echo "\"config\": $(sed "$1" "$CONFIG" | jq -Rs .), \"origin\": \"new.ini\""
}

expect_refusal "threshold" set '"assignments": ["out.buffer=32", "out.video.threshold=33"]'
expect_refusal "only to 500 packets; restart" set '"assignments": ["out.buffer=501", "out.max-buffer="]'
expect_refusal "device cannot change live" set '"assignments": ["out.device=net_null7"]'
expect_refusal "rx-queues cannot change live" set '"assignments": ["in.rx-queues=2"]'
expect_refusal "forward cannot change live" set '"assignments": ["out.forward=in"]'
expect_refusal "^new.ini:1: port lan: .*renamed" apply "$(config_member 's/port in/port lan/')"
expect_refusal "port in cannot be removed" apply "$(config_member '1,3d')"
expect_refusal "^new.ini:" apply "$(config_member 's/udp dst/udp dts/')"
expect_refusal "no sample" record-read '"port": "out"'
expect_refusal "no port called" record '"port": "in", "packets": 5'

# A smaller buffer drops nothing, and a class that goes leaves its packets to the last one.
change out.buffer=20
expect_stats "port(\"out\").buffer == 20 and total(.queued) == $queued"
ask apply "$(config_member '/class voice/,+1d')" >"$WORK/reply.json"
expect_stats "[port(\"out\").classes[].name] == [\"video\", \"bulk\"] and
    total(.offered) == 2000 and total(.queued) == $queued"

sed -i 's/buffer = 64/buffer = 99/' "$CONFIG"
kill -HUP "${pids[weir]}"
wait_for_stats 'port("out") | .buffer == 99 and (.classes | length) == 3'
wait_until grep -q RELOADING=1 "$WORK/notices.log"
sed -i 's/buffer = 99/bufer = 50/' "$CONFIG"
kill -HUP "${pids[weir]}"
wait_until grep -q "kept the running config: $CONFIG:" "$WORK/weir.log"
expect_stats 'port("out").buffer == 99'

printf '%s\n' /weir/ports /weir/port,in /weir/classes,out /weir/class,out,video /weir/info \
    "/weir/core,$WEIR_CPU" /weir/class,out,absent /ethdev/list |
    dpdk-telemetry.py -f weir >"$WORK/telemetry.json"
expect "$WORK/telemetry.json" "map(.[]) as [\$ports, \$in, \$classes, \$video, \$info, \$core, \$absent] |
    \$ports == [\"in\", \"out\"] and \$in.received == 2000 and \$in.outside_rx_missed == 0 and
    \$classes == [\"voice\", \"video\", \"bulk\"] and \$info.mbufs_in_use == $queued and
    \$video.excess_dropped_threshold == $(counter 'port("out") | class("video").excess.dropped.threshold') and
    \$video.excess_dropped_threshold > 0 and \$core.slept_ns > 0 and \$absent == null" --slurp
stop_weir
wait_until grep -q STOPPING=1 "$WORK/notices.log"

# A sample is taken before the meters, so here only video can be excess in it.
write_config "$(endless_source)" "$SINK" "rate = 10 kpps"
start_weir "$CONFIG"
change "out.voice.cir=1 kbit/s" out.voice.cbs=2000
wait_for_stats 'port("out") | class("voice").excess.offered > 0'
ask record '"packets": 25000' >"$WORK/reply.json"
sample_is_full() {
    ask record-read '"offset": 25000' | jq -e .result.done >/dev/null
}
wait_until sample_is_full
{ ask record-read && ask record-read '"offset": 20000'; } >"$WORK/sample.json"
expect "$WORK/sample.json" 'map(.result.packets[]) | length == 25000 and
    (map(.[0]) | . == sort) and all(.[1] >= 60 and .[1] <= 200) and
    (map(.[2:] | join(" ")) | unique) ==
        ["bulk committed", "video committed", "video excess", "voice committed"]' --slurp
ask record '"port": "out", "packets": 10000000' >"$WORK/reply.json"
ask record-read '"stop": true, "offset": 10000000' >"$WORK/first.json"
wait_for_more 'total(.offered)' 1000
ask record-read '"offset": 10000000' | cmp - "$WORK/first.json" || fail "a stopped sample grew"

ask profile >"$WORK/reply.json"
expect "$WORK/reply.json" '.result | balanced and [.ports[] | has("profile")] == [false, true]'

# A new filter takes effect at once.
change "out.voice.match=tcp"
take_stats
voice=$(counter 'port("out") | class("voice") | total(.offered)')
wait_for_more 'total(.offered)' 1000
expect_stats "(port(\"out\") | class(\"voice\") | total(.offered)) == $voice"
stop_weir
