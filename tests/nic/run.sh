#!/usr/bin/env bash
# Runs the forwarder in QEMU on two emulated PCI NICs, through vfio-pci, between two network
# namespaces. Usage: run.sh e1000e|virtio-net
source tests/nic/lib.sh

case $1 in
e1000e) nic=e1000e link_bps=1e9 capture=yes ;;
virtio-net) nic=virtio-net-pci,disable-legacy=on,iommu_platform=on,speed=100 link_bps=1e8 capture= ;;
*) fail "no such NIC: $1" ;;
esac

# The guest joins its control socket to a serial port.
ask() {
    echo "{\"version\": 1, \"request\": \"$1\"${2:+, $2}}" >&"$requests"
    timeout "$DEADLINE" head -n 1 <&"$replies"
}

# flood PORT DSCP: 3 Mbit/s of UDP, until it is stopped.
flood() {
    start "server$1" ip netns exec "$wan" iperf3 --server --port "$1"
    wait_until is_listening "$1"
    start "client$1" ip netns exec "$lan" iperf3 --client 198.18.0.2 --port "$1" --udp \
        --bitrate 3M --length 1200 --dscp "$2" --time "$DEADLINE"
}

tap_count() {
    ip -n "$1" -s -j link show "$2" | jq ".[0].stats64.$3.packets"
}

hosts_agree() {
    stats_show "total(.queued) == 0 and total(.offered) == port(\"lan\").received and
        (port(\"lan\") | .received + .outside.rx_missed) == $(tap_count "$lan" lan0 tx) and
        total(.sent) == $(tap_count "$wan" wan0 rx) and
        port(\"wan\").received == $(tap_count "$wan" wan0 tx) and
        port(\"lan\").transmitted == $(tap_count "$lan" lan0 rx)"
}

echo "== $1"
cp "$WEIR" "$ROOT/bin"
cp tests/nic/weir.ini "$ROOT"
boot "$nic" tests/nic/guest_forwarder.sh "capture=$capture"
wait_until weir_is_ready
console_shows "0000:00:05.0 is bound to .*dpdk-devbind.py" || fail "no advice on binding"
console_shows "no hugepages are free" || fail "no advice on hugepages"
passed "an unbound NIC and missing hugepages are explained"

plug_hosts
wait_for_stats "all(.ports[]; .link.up) and port(\"wan\").rate_bps == $link_bps"
wait_until ping_wan -c 1
passed "frames cross both ways, shaped to the link's speed"

ping_wan -c 3 -i 0.2 -M "do" -s 8972 || fail "jumbo frames do not cross"
passed "jumbo frames cross"

change "wan.rate=2 Mbit/s"
flood 5201 0
flood 5202 36
wait_for_stats 'port("wan") | class("video").excess.dropped.threshold > 200'
ping_wan -c 100 -i 0.02 -Q 0xb8
grep -q " 0% packet loss" "$WORK/ping.log" || fail "EF pings were lost"
expect_stats 'port("wan") | (class("voice") | total(drops)) == 0 and
    class("bulk").committed.dropped.full > 100 and class("bulk").committed.dropped.threshold == 0 and
    class("voice").wait_s < class("bulk").wait_s / 10'
passed "in overload EF loses nothing and waits least, and the threshold sheds excess"

for name in client5201 client5202 server5201 server5202; do
    stop "$name" KILL || true
done
wait_until hosts_agree
passed "the accounts equal both hosts' counts"

echo "set_link wan off" >"$WORK/monitor.in"
wait_for_stats 'port("wan").link.up | not'
ping_wan -c 5 -i 0.05 -W 0.1 || true
wait_for_stats 'total(.queued) >= 5'
echo "set_link wan on" >"$WORK/monitor.in"
wait_for_stats 'port("wan").link.up and total(.queued) == 0'
wait_until ping_wan -c 1
wait_until hosts_agree
passed "packets wait while the link is down, and none is lost"

if [[ $capture ]]; then
    start pings ip netns exec "$lan" ping -i 0.1 198.18.0.2
    echo "dpdk-dumpcap --file-prefix weir -i 0000:00:05.0 -c 6 -w /tmp/lan.pcapng" >&"$console"
    wait_until console_shows "Packets received/dropped on interface .*: ([6-9]|[1-9][0-9]+)/"
    stop pings KILL || true
    passed "dpdk-dumpcap attaches"
fi

echo "kill \$(pidof weir)" >&"$console"
wait_until console_shows "weir exited with 0"
echo "cat /final.json; poweroff -f" >&"$console"
finish weir
grep -a '^{"uptime_s"' "$WORK/weir.log" >"$WORK/final.json"
expect "$WORK/final.json" 'balanced and .mbufs.total > 0 and .mbufs.in_use == 0'
passed "every mbuf returns to its pool"
