#!/usr/bin/env bash
# Subscribers, flow queues and their files change under load, and no packet is lost or overtaken.
source tests/e2e/forwarder_lib.sh
count=16000

weirctl() {
    "$BUILD/weirctl" "$@"
}

sent_to() {
    weirctl subscribers "$1" --json | jq '[.. | objects | select(.name? == $name) | .sent][0]' --arg name "$1"
}

frames write "$WORK/in.pcap" "$count" 0 200 150
write_subscribers "$WORK/people.csv" 200 "1 Mbit/s"
nic 0 link_bps 1e9 rx_pps 0
write_config "net_pcap0,rx_pcap=$WORK/in.pcap" "net_pcap1,tx_pcap=$WORK/out.pcap" \
    "rate = 5 Mbit/s" "subscribers = people.csv"
sed -i "s/^buffer = .*/buffer = $count/; /^threshold/d" "$CONFIG"
printf 'queue = fq-codel\ntarget = 1 min\ninterval = 10 min\n' >>"$CONFIG"
start_weir "$CONFIG" --idle
ask record '"packets": 100' >"$WORK/reply.json"
nic 0 rx_pps 20000
wait_for_stats 'total(.queued) > 1000 and port("out").subscribers == 201'
ask record-read >"$WORK/reply.json"
expect "$WORK/reply.json" '.result.packets | length == 100 and all(.[]; .[6] | test("^flat "))'

# Addresses change hands below, which lets later packets overtake (docs/queue.md), so none may come.
wait_for_stats "total(.offered) == $count"

# Counts follow the name, through a move, a reload, and a file too long for one request.
before=$(sent_to "flat 7")
change "out.subscribers.flat 7.parent=node-1" "out.subscribers.flat 8=" out.subscribers.new.addresses=198.18.0.10
write_subscribers "$WORK/people.csv" 120 "2 Mbit/s"
kill -HUP "${pids[weir]}"
wait_for_stats 'port("out").subscribers == 121'
mkdir "$WORK/other"
cp "$CONFIG" "$WORK/other/"
write_subscribers "$WORK/other/people.csv" 160 "3 Mbit/s"
awk 'BEGIN { for (i = 0; i < 130000; i++) print "# éééééééééééééééé" }' >>"$WORK/other/people.csv"
(cd "$WORK/other" && weirctl apply weir.ini)
rm -r "$WORK/other"
expect_stats 'port("out").subscribers == 161'
((before > 0 && $(sent_to "flat 7") >= before)) || fail "flat 7 lost its counts"

# A fault changes nothing.
expect_error 2 'nowhere' weirctl set out.buffer=16001 "out.subscribers.flat 1.parent=nowhere"
expect_stats "port(\"out\").buffer == $count"
ask show >"$WORK/reply.json"
expect "$WORK/reply.json" '.result.changes == 3'

# What is saved holds the live changes, although the file that it came from is gone.
change out.subscribers.late.addresses=198.19.0.0/24
mkdir "$WORK/saved"
weirctl show -o "$WORK/saved/weir.ini"
(cd / && weirctl apply "$WORK/saved/weir.ini")
expect_stats 'port("out").subscribers == 162'

for assignment in subscriber-mode=shape bulk.queue=fifo bulk.queue=fq-codel subscribers= "rate=1 Gbit/s"; do
    change "out.$assignment"
done
wait_for_stats "total(.sent) == $count"
stop_weir
expect_delivery "$WORK/out.pcap" 200

# While addresses stay with their subscribers, what arrives during a change overtakes nothing.
write_subscribers "$WORK/people.csv" 200 "1 Mbit/s"
sed -i "s|^rate = .*|rate = 100 kbit/s|" "$CONFIG"
nic 0 rx_pps 4000
start_weir "$CONFIG" --idle
wait_for_stats 'total(.offered) > 1000'
write_subscribers "$WORK/people.csv" 200 "2 Mbit/s"
weirctl apply "$CONFIG"
offered=1000
for assignment in "subscribers.flat 7.parent=node-1" bulk.queue=fifo bulk.queue=fq-codel subscribers= \
    subscribers=people.csv "rate=1 Gbit/s"; do
    wait_for_stats "total(.offered) > $((offered += 500))"
    change "out.$assignment"
done
nic 0 rx_pps 20000
wait_for_stats "total(.sent) == $count"
stop_weir
expect_delivery "$WORK/out.pcap" 200

# Police mode: each of two subscribers gets its plan, and what its meter drops is on record.
frames write "$WORK/endless.pcap" 512 0 60 2
write_subscribers "$WORK/people.csv" 2 "672 kbit/s"
nic 0 rx_pps 20000
write_config "net_pcap0,rx_pcap=$WORK/endless.pcap,infinite_rx=1" "$SINK" \
    "rate = 100 Mbit/s" "subscribers = people.csv" "subscriber-mode = police"
start_weir "$CONFIG" --idle
weirctl record --packets 2000 -o "$WORK/trace.txt"
change "out.subscribers.flat 1.down-max=336 kbit/s"
weirctl replay "$CONFIG" "$WORK/trace.txt" --json >"$WORK/replay.json"
expect "$WORK/replay.json" 'total(.offered) == 2000 and total(.dropped.meter) > 0'
sent=$(($(sent_to "flat 0") + $(sent_to "flat 1")))
stop_weir
expect "$WORK/final.json" "total(.sent) >= $sent and $sent > 200 and
    total(.sent) <= 2000 * (.time_s + 0.1) and total(.dropped.meter) > 1000"
