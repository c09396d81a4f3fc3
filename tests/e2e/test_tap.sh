#!/usr/bin/env bash
# Taps go on forwarding when they are moved out of the forwarder's sight.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh
[[ -c /dev/net/tun ]] || skip "needs /dev/net/tun"

add_box
left='' right=''
add_namespace left
add_namespace right
write_config net_tap0,iface=a0 net_tap1,iface=b0 </dev/null
start_weir "$CONFIG" --idle

# plug TAP NAMESPACE ADDRESS
plug() {
    ip -n "$box" link set "$1" netns "$2"
    ip -n "$2" address add "$3/24" dev "$1"
    ip -n "$2" link set "$1" up
}
plug a0 "$left" 198.18.0.1
plug b0 "$right" 198.18.0.2

# The pings outlast several readings of the links.
wait_until reaches "$left" 198.18.0.2
ip netns exec "$left" ping -q -c 4 -i 0.05 -w "$DEADLINE" 198.18.0.2 >/dev/null
expect_stats 'all(.ports[]; .link.up)'
stop_weir
