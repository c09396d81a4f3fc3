#!/usr/bin/env bash
# Runs the named benchmarks, or all: engine forwarder cores latency models. `make bench` builds them.
# Contenders take turns within each round, and each ratio is of two figures from one round.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/../../tests/e2e/lib.sh"
ROUNDS=${ROUNDS:-5}
SAMPLE_SECONDS=${SAMPLE_SECONDS:-0.7}

# spread FORMAT DIVISOR NUMBER...: their median and range.
spread() {
    printf '%s\n' "${@:3}" | sort -g | awk -v f="$1" -v d="$2" '{ v[NR] = $1 / d }
        END { printf f " (" f "-" f ")", v[int((NR + 1) / 2)], v[1], v[NR] }'
}

ratio() {
    awk -v a="$1" -v b="$2" 'BEGIN { print a / b }'
}

# lane_config NUMBER CLASSES BUFFER: a port that replays the capture into a buffered, null one.
lane_config() {
    local class
    printf '[port in%s]\ndevice = %s\nforward = out%s\n' "$1" "$(replayer "$1")" "$1"
    printf '[port out%s]\ndevice = net_null%s,no-rx=1\nrate = 1000 Gbit/s\nbuffer = %s\npushout = oldest\n' \
        "$1" "$1" "$3"
    for ((class = 0; class < $2; class++)); do
        printf '[class out%s.c%s]\ndscp = %s\nexcess-dscp = %s\nthreshold = %s\n' \
            "$1" "$class" $((2 * class)) $((2 * class + 1)) $(($3 * 9 / 10))
    done
}

# choose_traffic SIZES CLASSES. SIZES is 64 or imix for mixed frames from a capture, or null for the cheapest device's empty ones.
choose_traffic() {
    traffic=$1
    "$BUILD/bench-capture" "$2" "$1" >"$WORK/mixed.pcap"
}

replayer() {
    if [[ $traffic == null ]]; then
        echo "net_null_source$1,size=60"
    else
        echo "net_pcap$1,rx_pcap=$WORK/mixed.pcap,infinite_rx=1"
    fi
}

# Prints the running forwarder's packets a second, their wire bits a second, and its loss.
weir_rates() {
    "$BUILD/weirctl" stats --json >"$WORK/before.json"
    sleep "$SAMPLE_SECONDS"
    "$BUILD/weirctl" stats --json >"$WORK/after.json"
    jq <"$WORK/after.json" -r --slurpfile before "$WORK/before.json" "$JQ_WORDS"'
        def grown(f): f - ($before[0] | f);
        grown(.time_s) as $seconds | grown(total(.offered)) as $packets |
        [$packets / $seconds, (grown(total(.offered_bytes)) + 24 * $packets) * 8 / $seconds,
         grown(total(drops)) / $packets] | map(tostring) | join(" ")'
}

# weir_at LOAD: sets the port's rate until what the forwarder can take in is LOAD times that.
weir_at() {
    local bits
    for _ in 1 2; do
        read -r _ bits _ < <(SAMPLE_SECONDS=0.15 weir_rates)
        "$BUILD/weirctl" set "out0.rate=$(ratio "$bits" "$1") bit/s" >/dev/null
    done
    weir_rates
}

# Leaves testpmd's packets a second, on the forwarder's CPU, in $pps.
measure_testpmd() {
    PEER_CPU=$WEIR_CPU start_testpmd peer "$(replayer 0)" net_null0,no-rx=1 -- \
        --forward-mode=mac --burst=64
    tell_testpmd peer start
    sleep 0.3
    tell_testpmd peer 'show port stats 0'
    sleep "$SAMPLE_SECONDS"
    tell_testpmd peer 'show port stats 0'
    stop_testpmd peer
    pps=$(awk '$1 == "Rx-pps:" { rate = $2 } END { print rate }' "$WORK/peer.log")
}

forwarder_row() {
    printf '%-5s %-6s %7s %7s  %17s  %17s  %17s  %5s\n' "$@"
}

# beside_testpmd SIZES CLASSES BUFFER. A little overload keeps a backlog standing at the thresholds.
beside_testpmd() {
    local round pps ours loss load theirs=()
    local -A rates=() ratios=() losses=()
    choose_traffic "$1" "$2"
    lane_config 0 "$2" "$3" >"$WORK/bench.ini"
    for ((round = 0; round < ROUNDS; round++)); do
        measure_testpmd
        theirs+=("$pps")
        start_weir "$WORK/bench.ini"
        for load in 1.1 2; do
            read -r ours _ loss < <(weir_at "$load")
            rates[$load]+=" $ours" losses[$load]+=" $loss" ratios[$load]+=" $(ratio "$ours" "$pps")"
        done
        stop_weir
    done
    for load in 1.1 2; do
        # shellcheck disable=SC2086
        forwarder_row "${load}x" "$1" "$2" "$3" "$(spread %.1f 1e6 ${rates[$load]})" \
            "$(spread %.1f 1e6 "${theirs[@]}")" "$(spread %.2f 1 ${ratios[$load]})" \
            "$(spread %.0f%% 0.01 ${losses[$load]} | cut -d ' ' -f 1)"
    done
}

# beside_itself LOAD
beside_itself() {
    local round classes growths=() speeds=()
    for ((round = 0; round < ROUNDS; round++)); do
        for classes in 4 16; do
            choose_traffic 64 "$classes"
            lane_config 0 "$classes" $((classes == 4 ? 1000 : 10000)) >"$WORK/bench.ini"
            start_weir "$WORK/bench.ini"
            read -r "speeds[classes]" _ < <(weir_at "$1")
            stop_weir
        done
        growths+=("$(ratio "${speeds[4]}" "${speeds[16]}")")
    done
    echo "${1}x: $(spread %.2f 1 "${growths[@]}")"
}

bench_forwarder() {
    echo "The forwarder on one core beside testpmd's mac forwarding, into net_null (target 0.6,"
    echo "then 0.8). Median (range) of $ROUNDS rounds."
    forwarder_row load sizes classes buffer 'Weir, Mpps' 'testpmd, Mpps' ratio lost
    for sizes in 64 imix; do
        beside_testpmd "$sizes" 4 1000
        beside_testpmd "$sizes" 8 1000
        beside_testpmd "$sizes" 4 256
    done
    beside_testpmd null 4 1000
    echo
    echo "Its cost with 10,000 places and 16 classes, over that with 1,000 and 4 (target: at most 1.3)."
    beside_itself 1.1
    beside_itself 2
}

bench_cores() {
    # Reading the counters takes time from a polling core here, so the samples are longer.
    local round one two gains=() SAMPLE_SECONDS=3
    ((WEIR_CPU != PEER_CPU)) || { echo "Two ports on two cores: skipped, with one CPU" && return; }
    choose_traffic 64 4
    lane_config 0 4 1000 >"$WORK/one.ini"
    { lane_config 0 4 1000 && lane_config 1 4 1000; } >"$WORK/two.ini"
    for ((round = 0; round < ROUNDS; round++)); do
        start_weir "$WORK/one.ini"
        read -r one _ < <(weir_rates)
        stop_weir
        WEIR_CPU=$PEER_CPU,$WEIR_CPU start_weir "$WORK/two.ini"
        read -r two _ < <(weir_rates)
        stop_weir
        gains+=("$(ratio "$two" "$one")")
    done
    echo "Two ports on two cores, against one on one (target 1.8): $(spread %.2f 1 "${gains[@]}")"
}

# Prints the median and the 99th percentile of the round trip through whatever serves the links.
round_trips() {
    "$BUILD/weirgen" "${WEIR_MEMORY[@]}" --cpu "$PEER_CPU" --time 8s --drain 50ms --json "$WORK/idle.ini" 2>"$WORK/gen.log" |
        jq -r '.ports[0].classes[0].committed.latency | "\(.median_s) \(.p99_s)"'
}

bench_latency() {
    local round name median tail
    local -A medians=() tails=()
    ((WEIR_CPU != PEER_CPU)) || { echo "Latency: skipped, with one CPU" && return; }
    printf '[port in]\ndevice = %s\nforward = out\n[port out]\ndevice = %s\nforward = in
rate = 10 Gbit/s\nbuffer = 1000\n[class all]\nload = 10 kpps\n[traffic]\npacket-size = 60\n' \
        "$(memif 0 server)" "$(memif 1 server)" >"$WORK/idle.ini"
    for ((round = 0; round < ROUNDS; round++)); do
        for name in weir testpmd; do
            rm -f "$WORK/memif.sock"
            if [[ $name == weir ]]; then
                start_weir "$WORK/idle.ini"
            else
                PEER_CPU=$WEIR_CPU start_testpmd testpmd "$(memif 0 server)" "$(memif 1 server)" -- --forward-mode=io
                tell_testpmd testpmd start
            fi
            read -r median tail < <(round_trips)
            medians[$name]+=" $median" tails[$name]+=" $tail"
            stop "$name" KILL || true
        done
    done
    echo "Round trip over memif through an idle port at 10 kpps, in microseconds:"
    for name in weir testpmd; do
        # shellcheck disable=SC2086
        printf '%-8s median %s, 99th percentile %s\n' "$name" \
            "$(spread %.2f 1e-6 ${medians[$name]})" "$(spread %.2f 1e-6 ${tails[$name]})"
    done
}

bench_engine() {
    "$BUILD/bench-engine" "${EAL_MEMORY[@]}" -m 512 --no-pci --no-telemetry --log-level error -l "$WEIR_CPU"
}

bench_models() {
    "$BUILD/bench-models"
}

(($#)) || set -- engine forwarder cores latency models
echo "$(sed -n 's/^model name\s*: //p;T;q' /proc/cpuinfo), $(nproc) CPUs," \
    "DPDK $(pkg-config --modversion libdpdk), load average $(cut -d ' ' -f 1 /proc/loadavg)"
if (($(awk '/^HugePages_Free/ { n = $2 } /^Hugepagesize/ { print n * $2 }' /proc/meminfo) >= 1 << 20)); then
    WEIR_MEMORY=() EAL_MEMORY=(--in-memory --single-file-segments)
    echo "Every contender runs on hugepages."
else
    echo "Without hugepages DPDK gives testpmd one mbuf to a page, which flatters Weir. For a fair"
    echo "run, first reserve 1 GiB as root: sysctl vm.nr_hugepages=512"
fi
for part in "$@"; do
    declare -F "bench_$part" >/dev/null || fail "no benchmark '$part'; there are: engine forwarder cores latency models"
    echo
    "bench_$part"
done
