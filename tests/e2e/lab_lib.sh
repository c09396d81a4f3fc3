# shellcheck shell=bash
# On top of lib.sh: weirgen, and a forwarder on XDP between network namespaces.
# shellcheck source=tests/e2e/lib.sh
. "${BASH_SOURCE[0]%/*}/lib.sh"

CONFIG=$WORK/lab.ini

# Words to put before weirgen's command, and the options that name its devices.
WEIRGEN_PREFIX=()
WEIRGEN_DEVICES=()

weirctl() {
    "$BUILD/weirctl" "$@"
}

# write_config LAN-DEVICE WAN-DEVICE [LAN-KEY...]: the rest of [port wan], and all that follows it,
# comes from standard input.
write_config() {
    {
        printf '%s\n' '[port lan]' "device = $1" 'forward = wan' "${@:3}"
        printf '%s\n' '[port wan]' "device = $2" 'forward = lan'
        cat
    } >"$CONFIG"
}

write_memif_config() {
    write_config "$(memif 0 server)" "$(memif 1 server)"
}

# start_weirgen [OPTIONS] [KEY=VALUE...]: on $CONFIG. Its results go to $WORK/sink.json.
start_weirgen() {
    "${WEIRGEN_PREFIX[@]}" "$BUILD/weirgen" --no-huge --cpu "$PEER_CPU" --json \
        "${WEIRGEN_DEVICES[@]}" "$CONFIG" "$@" >"$WORK/sink.json" 2>"$WORK/weirgen.log" </dev/null &
    pids[weirgen]=$!
}

finish_weirgen() {
    finish weirgen || fail "weirgen exited with status $?"
}

run_weirgen() {
    start_weirgen "$@"
    finish_weirgen
}

# True if, for every class and colour, weirgen sent what the forwarder was offered and received
# what the forwarder sent, in order. The forwarder must have had no other traffic.
sink_agrees() {
    take_stats
    jq -e --slurpfile sink "$WORK/sink.json" "$JQ_WORDS"'
        [port("wan") | accounts | [.offered, .sent, drops, 0]] ==
        [$sink[0] | accounts | [.offered, .received, .lost, .reordered]]' \
        "$WORK/stats.json" >/dev/null
}

expect_sink_agrees() {
    sink_agrees || fail "the sink and the forwarder disagree:" \
        "$(jq -c "$JQ_WORDS accounts" "$WORK/sink.json" "$WORK/stats.json")"
}

# ---- XDP: a0 -- lan0 [forwarder] wan0 -- b0, each part in a namespace that we make.

# add_veth NAME PEER NAMESPACE: NAME is the forwarder's end.
add_veth() {
    ip -n "$box" link add "$1" type veth peer "$2" netns "$3"
    ip netns exec "$3" ethtool -K "$2" tx off >/dev/null
    ip -n "$box" link set "$1" up
    ip -n "$3" link set "$2" up
}

add_box() {
    need_root
    box=''
    add_namespace box
    WEIR_PREFIX=(ip netns exec "$box")
}

# The ends are hosts in $left and $right, at 198.18.0.1 and 198.18.0.2.
xdp_between_hosts() {
    add_box
    left='' right=''
    add_namespace left
    add_namespace right
    add_veth lan0 a0 "$left"
    add_veth wan0 b0 "$right"
    ip -n "$left" address add 198.18.0.1/24 dev a0
    ip -n "$right" address add 198.18.0.2/24 dev b0
}

# Both ends are weirgen's.
xdp_around_weirgen() {
    add_box
    local bench=''
    add_namespace bench
    add_veth lan0 a0 "$bench"
    add_veth wan0 b0 "$bench"
    WEIRGEN_PREFIX=(ip netns exec "$bench")
    WEIRGEN_DEVICES=(--tx 'net_af_packet0,iface=a0' --rx 'net_af_packet1,iface=b0,framecnt=8192')
}

# reaches NAMESPACE ADDRESS
reaches() {
    ip netns exec "$1" ping -c 1 -W 1 "$2" >/dev/null
}

has_xdp_program() {
    ip -n "$box" -json link show "$1" | jq -e '.[0] | has("xdp")' >/dev/null
}
