# shellcheck shell=bash
# Linux's own TCP through the forwarder. A script has one such link, and several scripts can run
# side by side. Each part has a namespace of its own:
#
#   $left a0 -- lan0 [weir] wan0 -- d0 [delay line] d1 -- b0 $right
# shellcheck source=tools/experiments/lib.sh
. "${BASH_SOURCE[0]%/*}/lib.sh"

RECEIVER=198.18.0.2
next_port=5200

# start_link ROUND-TRIP [WEIR-OPTIONS]: such as 20ms. The rest of [port wan], and all that follows
# it, comes from standard input. More addresses may be added to b0, in 198.18.0.0/24.
start_link() {
    add_box
    left='' right=''
    local line=''
    add_namespace left
    add_namespace line
    add_namespace right
    add_veth lan0 a0 "$left"
    add_veth wan0 d0 "$line"
    box=$line add_veth d1 b0 "$right"
    ip -n "$left" address add 198.18.0.1/24 dev a0
    ip -n "$right" address add "$RECEIVER/24" dev b0
    start delay-line ip netns exec "$line" nice -n -15 "$BUILD/delay-line" d0 d1 "$1"
    write_config xdp:lan0 xdp:wan0
    start_weir "$CONFIG" "${@:2}"
    wait_until reaches "$left" "$RECEIVER"
}

use_ecn() {
    ip netns exec "$left" sysctl -qw net.ipv4.tcp_ecn=1
}

is_listening() {
    [[ $(ip netns exec "$right" ss -Hltn "sport = $1") ]]
}

# start_iperf NAME ADDRESS OPTIONS: left to right. Name the TCP with -C: kernels differ in their
# default. After `finish NAME`, $WORK/NAME.log has its results as JSON.
start_iperf() {
    start "$1-server" ip netns exec "$right" iperf3 --server --one-off --port $((++next_port))
    wait_until is_listening "$next_port"
    start "$1" ip netns exec "$left" iperf3 --client "$2" --port "$next_port" --json "${@:3}"
}

# goodput NAME: what a finished iperf3 delivered, in bit/s on the wire.
goodput() {
    figure "$WORK/$1.log" '.end.sum_received.bits_per_second * 1538 / 1448'
}

# median_ping SECONDS: the round trip in ms, or null if no ping came back.
median_ping() {
    { ip netns exec "$left" ping -n -i 0.05 -w "$1" "$RECEIVER" || true; } |
        sed -n 's/.*time=\([0-9.]*\).*/\1/p' | jq -s 'sort | .[length / 2 | floor]'
}
