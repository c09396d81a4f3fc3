#!/usr/bin/env bash
# A subscriber file from its import to the commands that watch it, and the one stored with 1.1.
# shellcheck source=tests/e2e/forwarder_lib.sh
source "$(dirname "$0")/forwarder_lib.sh"
PATH=$BUILD:$PATH

weirctl check tests/stored/1.1/subscribers.ini --json >"$WORK/stored.json"
expect "$WORK/stored.json" '[.ports[].subscribers | .prefixes, (.tree[] | [.name, .min_bps, .max_bps])] == [
    2, ["mast", 0, 120e6], ["Büro Müller", 2.5e6, 100e6], ["flat 12", 0, 50e6], ["default", 0, 10e6],
    2, ["mast", 0, 40e6], ["Büro Müller", 5e5, 20e6], ["flat 12", 0, 40e6], ["default", 0, 1e6]]'

cat >"$WORK/devices.csv" <<'END'
Circuit ID,Circuit Name,Device ID,Device Name,Parent Node,MAC,IPv4,IPv6,Download Min Mbps,Upload Min Mbps,Download Max Mbps,Upload Max Mbps,Comment
=home,,1,,"mast ""A""",,0.0.0.0/0,::/0,0.1,0.1,8,1,
idle,,2,,,,192.0.2.77,,0.1,0.1,8,1,
END
echo '{"mast \"A\"": {"downloadBandwidthMbps": 2, "uploadBandwidthMbps": 2}}' >"$WORK/network.json"
weirctl import libreqos "$WORK/devices.csv" "$WORK/network.json" -o "$WORK/people.csv"
write_config "$(endless_source)" "$SINK" 'rate = 50 Mbit/s' 'subscribers = people.csv'
weirctl check "$CONFIG" | grep -E '^  mast "A" .* 4:1$' || fail "check lacks the oversubscription"

start_weir "$CONFIG"
wait_for_stats 'total(.sent) > 200'
weirctl subscribers =HOME --interval 50ms --json >"$WORK/home.json"
expect "$WORK/home.json" '.ports[0] | .bottleneck.node == "mast \"A\"" and .interval_s > 0 and
    (.subscribers[0] | .name == "=home" and .dropped > 0 and .held > 0.5 and .recent.sent < .sent)'
weirctl subscribers --by held | grep '^Upgrade node mast "A" first' || fail "no node is named"
expect_error 2 "no subscriber or node called 'nobody'" weirctl subscribers nobody
top_shows_home() {
    weirctl top --interval 50ms | grep '^=home  *8 Mbit/s'
}
wait_until top_shows_home

printf '%s\n' /weir/subscriber,out,=home '/weir/subscriber,out,mast "A"' /weir/subscriber,out \
    /weir/class,out,bulk /weir/port,out | dpdk-telemetry.py -f weir >"$WORK/telemetry.json"
# shellcheck disable=SC2016
expect "$WORK/telemetry.json" 'map(.[]) as [$home, $mast, $absent, $bulk, $port] |
    $home.held_millionths > 5e5 and $mast.max_bps == 2e6 and $absent == null and
    $bulk.committed_dropped_bytes > 0 and ($bulk | length) < 64 and $port.use_millionths > 0' --slurp

weirctl metrics >"$WORK/nodes.txt"
grep '^weir_node_held_seconds_total{port="out",node="mast \\"A\\""} ' "$WORK/nodes.txt"
! grep weir_subscriber_ "$WORK/nodes.txt" || fail "subscribers were not asked for"
weirctl metrics --subscribers >"$WORK/all.txt"
grep '^weir_subscriber_sent_packets_total{port="out",subscriber="=home"} [1-9]' "$WORK/all.txt"
! command -v promtool >/dev/null || promtool check metrics <"$WORK/all.txt"

change out.subscriber-mode=police
wait_for_stats 'total(.dropped.meter) > 0'
weirctl subscribers --by drops --json >"$WORK/policed.json"
expect "$WORK/policed.json" '.ports[0] | .mode == "police" and
    (.subscribers[0] | .name == "=home" and .dropped > 0 and .excess > 0 and .held == null)'
stop_weir
