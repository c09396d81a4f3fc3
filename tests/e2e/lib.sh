# shellcheck shell=bash
# Sourced by each end-to-end test. It gives the test a private folder, $WORK, which also holds the
# control socket and DPDK's runtime files. On exit it ends the processes, and deletes the network
# namespaces, that the test made through it.
set -euo pipefail
ulimit -c 0

BUILD=$(realpath "${BUILD:-build}")
WEIR=${WEIR:-$BUILD/weir}
DEADLINE=${DEADLINE:-30}
WORK=$(mktemp -d /tmp/weir-test.XXXXXX)
export RUNTIME_DIRECTORY=$WORK WEIR_SOCKET=$WORK/weir.sock
unset NOTIFY_SOCKET

# The forwarder polls on the last CPU that we may use, and its peers on the first.
allowed_cpus=$(sed -n 's/^Cpus_allowed_list:\s*//p' /proc/self/status)
WEIR_CPU=${allowed_cpus##*[,-]}
PEER_CPU=${allowed_cpus%%[,-]*}

# Words to put before weir's command, or testpmd's, such as (ip netns exec NAME).
WEIR_PREFIX=() TESTPMD_PREFIX=()

# No test needs hugepages; a benchmark may change these.
WEIR_MEMORY=(--no-huge)
EAL_MEMORY=(--no-huge --no-shconf)

declare -A pids=() testpmd_inputs=()
namespaces=()

clean_up() {
    local status=$? name log
    trap - EXIT
    trap '' INT TERM PIPE
    for name in "${!pids[@]}"; do
        stop "$name" KILL || true
    done
    for name in "${namespaces[@]}"; do
        ip netns delete "$name" || true
    done
    if ((status != 0 && status != 77)); then
        for log in "$WORK"/*.log; do
            [[ -s $log ]] && echo "--- ${log##*/}" && tail -n 30 "$log"
        done >&2
    fi
    rm -rf "$WORK"
    exit "$status"
}
trap clean_up EXIT
trap 'exit 130' INT TERM HUP PIPE

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

skip() {
    echo "$*"
    exit 77
}

need_root() {
    ((EUID == 0)) || skip "needs root"
}

need_two_cpus() {
    ((WEIR_CPU != PEER_CPU)) || skip "needs two CPUs"
}

# wait_until COMMAND...: tries it until it succeeds, for at most $DEADLINE seconds.
wait_until() {
    local end=$((SECONDS + DEADLINE))
    until "$@"; do
        ((SECONDS < end)) || fail "not within $DEADLINE s: $*"
        sleep 0.03
    done
}

# expect FILE FILTER [JQ-OPTIONS]: the jq filter must be true of the file.
expect() {
    jq -e "${@:3}" "$JQ_WORDS $2" "$1" >/dev/null || fail "not true: $2"$'\n'"of $(head -c 6000 "$1")"
}

# expect_error STATUS PATTERN COMMAND...: it must exit with that status, and say that.
expect_error() {
    local status=0
    "${@:3}" >"$WORK/error.txt" 2>&1 || status=$?
    if ((status != $1)) || ! grep -qE -- "$2" "$WORK/error.txt"; then
        fail "${*:3}: expected status $1 and \"$2\", but got $status: $(cat "$WORK/error.txt")"
    fi
}

# ---- Processes and namespaces

# start NAME COMMAND...: runs it in the background, with its output in $WORK/NAME.log.
start() {
    : >"$WORK/$1.log"
    "${@:2}" >>"$WORK/$1.log" 2>&1 </dev/null &
    pids[$1]=$!
}

is_running() {
    kill -0 "${pids[$1]}" 2>/dev/null
}

has_ended() {
    ! is_running "$1"
}

# finish NAME: waits for it to end by itself, and returns its status.
finish() {
    local status=0
    wait_until has_ended "$1"
    wait "${pids[$1]}" || status=$?
    unset "pids[$1]"
    return "$status"
}

# stop NAME [SIGNAL]: returns its status.
stop() {
    kill -s "${2:-TERM}" "${pids[$1]}" 2>/dev/null || true
    if [[ ${2:-} == KILL ]]; then
        finish "$1" 2>/dev/null
    else
        finish "$1"
    fi
}

# add_namespace VARIABLE: makes a network namespace, without IPv6's chatter, and names it there.
add_namespace() {
    local name=weir-$$-$1
    ip netns add "$name" 2>/dev/null || skip "cannot make network namespaces"
    namespaces+=("$name")
    ip netns exec "$name" sysctl -qew net.ipv6.conf.default.disable_ipv6=1
    printf -v "$1" %s "$name"
}

# ---- The forwarder

# Words for the jq filters below. `balanced` is the rule that the accounts add up.
# shellcheck disable=SC2016
JQ_WORDS='
def port($name): .ports[] | select(.name == $name);
def class($name): .classes[] | select(.name == $name);
def accounts: (.ports[]? // .) | (.classes[]? // select(has("committed"))) | .committed, .excess;
def total(f): [accounts | f] | add // 0;
def drops: .dropped | add;
def balanced: all(accounts; .offered == .sent + .queued + drops);
'

# ask REQUEST [MEMBERS]: prints the forwarder's whole reply. MEMBERS is JSON without its braces.
ask() {
    echo "{\"version\": 1, \"request\": \"$1\"${2:+, $2}}" |
        socat -t "$DEADLINE" - "UNIX-CONNECT:$WEIR_SOCKET"
}

# change ASSIGNMENT...: a live change that must succeed.
change() {
    ask set "\"assignments\": $(jq -nc '$ARGS.positional' --args "$@")" >"$WORK/reply.json"
    expect "$WORK/reply.json" 'has("result")'
}

# Saves the counters in $WORK/stats.json, and checks that they add up.
take_stats() {
    is_running weir || fail "the forwarder has died"
    ask stats | jq "$JQ_WORDS .result | select(. and balanced)" >"$WORK/stats.json"
    [[ -s $WORK/stats.json ]] || fail "no counters, or they do not add up: $(ask stats)"
}

stats_show() {
    take_stats
    jq -e "$JQ_WORDS $1" "$WORK/stats.json" >/dev/null
}

# counter FILTER: prints a value from the counters taken last.
counter() {
    jq "$JQ_WORDS $1" "$WORK/stats.json"
}

expect_stats() {
    take_stats
    expect "$WORK/stats.json" "$@"
}

wait_for_stats() {
    wait_until stats_show "$1"
}

weir_is_ready() {
    is_running weir || fail "the forwarder did not start"
    grep -q 'weir: forwarding' "$WORK/weir.log"
}

# start_weir CONFIG [OPTIONS]: returns once it forwards.
start_weir() {
    : >"$WORK/weir.log"
    "${WEIR_PREFIX[@]}" "$WEIR" "${WEIR_MEMORY[@]}" --cpu "$WEIR_CPU" --json "$@" \
        >"$WORK/final.json" 2>>"$WORK/weir.log" </dev/null &
    pids[weir]=$!
    wait_until weir_is_ready
}

# stop_weir [SIGNAL]: leaves the final counts in $WORK/final.json. They must add up, and every
# mbuf must be back.
# shellcheck disable=SC2120
stop_weir() {
    stop weir "${1:-TERM}" || fail "the forwarder exited with status $?"
    expect "$WORK/final.json" 'balanced and .mbufs.total > 0 and .mbufs.in_use == 0'
}

# ---- testpmd

# memif ID ROLE: a device for one end of a link. Let weir be the server.
memif() {
    echo "net_memif$1,id=$1,role=$2,socket=$WORK/memif.sock,socket-abstract=no"
}

testpmd_has_said() {
    is_running "$1" || fail "testpmd $1 has died"
    grep -aq -- "$2" "$WORK/$1.log"
}

# tell_testpmd NAME COMMAND...: each is a line of its command language.
tell_testpmd() {
    printf '%s\n' "${@:2}" >&"${testpmd_inputs[$1]}"
}

# start_testpmd NAME DEVICE... [-- OPTIONS]: returns at its prompt. Its ports are the devices in
# order, and `tell_testpmd NAME start` has it forward between 0 and 1, and between 2 and 3.
start_testpmd() {
    local name=$1 devices=() input
    shift
    while (($# > 0)) && [[ $1 != -- ]]; do
        devices+=(--vdev "$1")
        shift
    done
    rm -f "$WORK/$name.in"
    mkfifo "$WORK/$name.in"
    exec {input}<>"$WORK/$name.in"
    testpmd_inputs[$name]=$input
    : >"$WORK/$name.log"
    "${TESTPMD_PREFIX[@]}" stdbuf -oL dpdk-testpmd --lcores "0@$PEER_CPU,1@$PEER_CPU" \
        "${EAL_MEMORY[@]}" -m "${TESTPMD_MEGABYTES:-256}" \
        --no-pci --file-prefix "$name" "${devices[@]}" -- -i --total-num-mbufs=16384 \
        --no-flush-rx --disable-link-check "${@:2}" <&"$input" >>"$WORK/$name.log" 2>&1 &
    pids[$name]=$!
    wait_until testpmd_has_said "$name" 'testpmd>'
}

# Stop testpmd before the forwarder: it can crash when a memif peer leaves while it polls.
stop_testpmd() {
    local input=${testpmd_inputs[$1]}
    tell_testpmd "$1" stop quit
    finish "$1" || fail "testpmd $1 exited with status $?"
    exec {input}>&-
}

# testpmd_count NAME PORT RX-packets|TX-packets: from the counts that it printed when it stopped.
testpmd_count() {
    awk -v heading="Forward statistics for port $2 " -v key="$3:" '
        index($0, heading) { wanted = 1 }
        wanted && $1 == key { count = $2; wanted = 0 }
        END { print count + 0 }' "$WORK/$1.log"
}
