#!/usr/bin/env bash
# With follow-link, a host sees its own link die when the one beyond the forwarder does.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

xdp_between_hosts
write_config xdp:lan0 net_af_packet0,iface=wan0 'follow-link = on' <<'END'
rate = 1 pps
buffer = 50
END

has_carrier() {
    [[ $(ip -n "$1" link show "$2") == *LOWER_UP* ]]
}

lacks_carrier() {
    ! has_carrier "$@"
}

both_up() {
    wait_for_stats 'all(.ports[].link; .up and (.held_down | not))'
    if ! has_carrier "$left" a0 || ! has_carrier "$right" b0; then
        fail "a host has no link"
    fi
}

start_weir "$CONFIG" --idle
both_up
head -c $((40 * 60)) /dev/zero | tr '\0' '\2' >"$WORK/frames"
ip netns exec "$left" socat -u -b 60 "$WORK/frames" INTERFACE:a0
wait_for_stats 'total(.offered) == 40'

ip -n "$right" link set b0 down
wait_until lacks_carrier "$left" a0
wait_for_stats 'total(.queued) == 0 and port("lan").link.held_down'
expect_stats '(port("wan").link | .up or .held_down | not) and total(.dropped.link) > 0 and
    total(.dropped.link) + total(.sent) == 40'
ip -n "$right" link set b0 up
both_up

# The pair is tied both ways, and a live change lets go.
ip -n "$left" link set a0 down
wait_until lacks_carrier "$right" b0
change lan.follow-link=off
wait_until has_carrier "$right" b0
change wan.follow-link=on
wait_until lacks_carrier "$right" b0

# Both die, and the one that was held down is the last to return.
ip -n "$right" link set b0 down
ip -n "$left" link set a0 up
wait_for_stats 'port("lan").link.up and (port("wan").link.held_down | not)'
ip -n "$right" link set b0 up
both_up

change "wan.rate=100 Mbit/s"
wait_until reaches "$left" 198.18.0.2

ip -n "$right" link set b0 down
wait_until lacks_carrier "$left" a0
stop_weir
has_carrier "$left" a0 || fail "the interface was left down"
