#!/usr/bin/env bash
# Runs the named benchmarks, or all of them. `make bench` builds them.
# Contenders take turns within each round, and each ratio is of two figures from one round.
# shellcheck source=tests/e2e/lab_lib.sh
source "$(dirname "$0")/../../tests/e2e/lab_lib.sh"
ALL_PARTS=(engine rules subscribers forwarder tree cores latency tcp models)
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

# path_config NUMBER CLASSES BUFFER [PORT-KEYS CLASS-KEYS]: a port that replays the capture into a buffered, null one.
path_config() {
    local class
    printf '[port in%s]\ndevice = %s\nforward = out%s\n' "$1" "$(replayer "$1")" "$1"
    printf '[port out%s]\ndevice = net_null%s,no-rx=1\nrate = 1000 Gbit/s\nbuffer = %s\npushout = oldest\n' \
        "$1" "$1" "$3"
    echo "${4:-}"
    for ((class = 0; class < $2; class++)); do
        printf '[class out%s.c%s]\ndscp = %s\nexcess-dscp = %s\nthreshold = %s\n' \
            "$1" "$class" $((2 * class)) $((2 * class + 1)) $(($3 * 9 / 10))
        echo "${5:-}"
    done
}

# choose_traffic SIZES CLASSES [SUBSCRIBERS]. SIZES is 64 or imix for mixed frames from a capture,
# or null for the cheapest device's empty ones.
choose_traffic() {
    traffic=$1
    "$BUILD/bench-capture" "$2" "$1" "${@:3}" >"$WORK/mixed.pcap"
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
        "$BUILD/weirctl" set "out0.rate=$(ratio "$bits" "$1") bit/s" &>/dev/null
    done
    weir_rates
}

# measure_testpmd [OPTIONS]: leaves its packets a second, on the forwarder's CPU, in $pps.
measure_testpmd() {
    PEER_CPU=$WEIR_CPU start_testpmd peer "$(replayer 0)" net_null0,no-rx=1 -- \
        --burst=64 "${@---forward-mode=mac}"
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
    path_config 0 "$2" "$3" >"$WORK/bench.ini"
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

# A plain FIFO shows what holding the packets costs, and rte_sched what a user would run instead.
beside_other_queues() {
    local round pps mac ours sched load fifo=()
    local -A over_sched=() over_fifo=()
    choose_traffic 64 4
    path_config 0 4 1000 >"$WORK/bench.ini"
    for ((round = 0; round < ROUNDS; round++)); do
        measure_testpmd
        mac=$pps
        measure_testpmd --forward-mode=noisy --noisy-tx-sw-buffer-size=1024 --noisy-tx-sw-buffer-flushtime=1000
        fifo+=("$(ratio "$pps" "$mac")")
        for load in 1.1 2; do
            start_weir "$WORK/bench.ini"
            read -r ours _ < <(weir_at "$load")
            stop_weir
            sched=$("$BUILD/bench-sched-forwarder" "${EAL_MEMORY[@]}" -m 256 --no-pci --no-telemetry \
                --log-level error -l "$WEIR_CPU" --vdev "$(replayer 0)" --vdev net_null0,no-rx=1 -- \
                "$WORK/bench.ini" "$load" "$SAMPLE_SECONDS")
            over_sched[$load]+=" $(ratio "$ours" "$sched")" over_fifo[$load]+=" $(ratio "$ours" "$pps")"
        done
    done
    echo "testpmd's own FIFO of 1,024 packets, over its mac forwarding: $(spread %.2f 1 "${fifo[@]}")"
    for load in 1.1 2; do
        # shellcheck disable=SC2086
        echo "${load}x: Weir over that FIFO $(spread %.2f 1 ${over_fifo[$load]});" \
            "over the same drivers and classifier with rte_sched $(spread %.2f 1 ${over_sched[$load]})"
    done
}

# tree_config SUBSCRIBERS: a hundred to a node. The replayer keeps its capture in Weir's pool.
tree_config() {
    awk -v count="$1" 'BEGIN { print "name,parent,addresses,down-max"
        for (n = 0; n < count / 100; n++) print "node" n ",,,10 Gbit/s"
        for (n = 0; n < count; n++)
            printf "s%d,node%d,198.%d.%d.%d 2001:db8:%x:%x::/64,1 Gbit/s\n", n, n / 100,
                18 + int(n / 65536), n / 256 % 256, n % 256, n / 65536, n % 65536 }' >"$WORK/people.csv"
    path_config 0 4 4096 $'subscribers = people.csv\nmax-buffer = 140000' 'queue = fq-codel' >"$WORK/bench.ini"
}

bench_tree() {
    local round count pps small costs=() speeds=()
    local -A rates=() over_same=() over_small=()
    for ((round = 0; round < ROUNDS; round++)); do
        choose_traffic 64 4
        measure_testpmd
        small=$pps
        for count in 10000 100000; do
            choose_traffic 64 4 "$count"
            tree_config "$count"
            TESTPMD_MEGABYTES=600 measure_testpmd --forward-mode=mac --total-num-mbufs=150000
            start_weir "$WORK/bench.ini"
            read -r "speeds[count]" _ < <(weir_at 1.1)
            stop_weir
            rates[$count]+=" ${speeds[count]}"
            over_same[$count]+=" $(ratio "${speeds[count]}" "$pps")"
            over_small[$count]+=" $(ratio "${speeds[count]}" "$small")"
        done
        costs+=("$(ratio "${speeds[10000]}" "${speeds[100000]}")")
    done
    echo "The forwarder with subscribers and fq-codel at 1.1x, and over testpmd's mac forwarding:"
    for count in 10000 100000; do
        # shellcheck disable=SC2086
        echo "$count: $(spread %.1f 1e6 ${rates[$count]}) Mpps; $(spread %.2f 1 ${over_same[$count]}) on the" \
            "same 131,072 frames, $(spread %.2f 1 ${over_small[$count]}) of its speed on 2,048"
    done
    echo "The cost with 100,000 over that with 10,000: $(spread %.2f 1 "${costs[@]}")"
}

# beside_itself LOAD
beside_itself() {
    local round classes growths=() speeds=()
    for ((round = 0; round < ROUNDS; round++)); do
        for classes in 4 16; do
            choose_traffic 64 "$classes"
            path_config 0 "$classes" $((classes == 4 ? 1000 : 10000)) >"$WORK/bench.ini"
            start_weir "$WORK/bench.ini"
            read -r "speeds[classes]" _ < <(weir_at "$1")
            stop_weir
        done
        growths+=("$(ratio "${speeds[4]}" "${speeds[16]}")")
    done
    echo "${1}x: $(spread %.2f 1 "${growths[@]}")"
}

bench_forwarder() {
    echo "The forwarder on one core beside testpmd's mac forwarding, into net_null."
    echo "Median (range) of $ROUNDS rounds."
    forwarder_row load sizes classes buffer 'Weir, Mpps' 'testpmd, Mpps' ratio lost
    for sizes in 64 imix; do
        beside_testpmd "$sizes" 4 1000
        beside_testpmd "$sizes" 8 1000
        beside_testpmd "$sizes" 4 256
    done
    beside_testpmd null 4 1000
    echo
    beside_other_queues
    echo
    echo "Its cost with 10,000 places and 16 classes, over that with 1,000 and 4."
    beside_itself 1.1
    beside_itself 2
}

bench_cores() {
    # Reading the counters takes time from a polling core here, so the samples are longer.
    local round one two gains=() SAMPLE_SECONDS=3
    ((WEIR_CPU != PEER_CPU)) || { echo "Two ports on two cores: skipped, with one CPU" && return; }
    choose_traffic 64 4
    path_config 0 4 1000 >"$WORK/one.ini"
    { path_config 0 4 1000 && path_config 1 4 1000; } >"$WORK/two.ini"
    for ((round = 0; round < ROUNDS; round++)); do
        start_weir "$WORK/one.ini"
        read -r one _ < <(weir_rates)
        stop_weir
        WEIR_CPU=$PEER_CPU,$WEIR_CPU start_weir "$WORK/two.ini"
        read -r two _ < <(weir_rates)
        stop_weir
        gains+=("$(ratio "$two" "$one")")
    done
    echo "Two ports on two cores, against one on one: $(spread %.2f 1 "${gains[@]}")"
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

# goodput FLOWS: bits a second from $left to $right.
goodput() {
    start server taskset -c "$PEER_CPU" ip netns exec "$right" iperf3 --server --one-off --forceflush
    wait_until grep -q listening "$WORK/server.log"
    wait_until reaches "$left" 198.18.0.2
    taskset -c "$PEER_CPU" ip netns exec "$left" iperf3 -c 198.18.0.2 -C cubic -P "$1" -O 1 -t 2 -J |
        jq .end.sum_received.bits_per_second >"$WORK/goodput"
    finish server
}

bench_tcp() {
    local round flows ours
    local -A rates=() ratios=()
    ((EUID == 0 && WEIR_CPU != PEER_CPU)) || { echo "TCP over XDP: skipped; it needs root and two CPUs" && return; }
    xdp_between_hosts
    TESTPMD_PREFIX=("${WEIR_PREFIX[@]}")
    printf 'rate = 100 Gbit/s\nbuffer = 1000\n' | write_config xdp:lan0 xdp:wan0
    for ((round = 0; round < ROUNDS; round++)); do
        for flows in 1 4; do
            start_weir "$CONFIG"
            goodput "$flows"
            ours=$(<"$WORK/goodput")
            stop_weir
            PEER_CPU=$WEIR_CPU start_testpmd peer net_af_xdp0,iface=lan0 net_af_xdp1,iface=wan0 -- --forward-mode=io
            tell_testpmd peer start
            goodput "$flows"
            stop_testpmd peer
            rates[$flows]+=" $ours" ratios[$flows]+=" $(ratio "$ours" "$(<"$WORK/goodput")")"
        done
    done
    WEIR_PREFIX=() TESTPMD_PREFIX=()
    echo "Linux's TCP through XDP ports, in Gbit/s and over testpmd's io forwarding:"
    for flows in 1 4; do
        # shellcheck disable=SC2086
        echo "$flows flows: $(spread %.2f 1e9 ${rates[$flows]}); ratio $(spread %.2f 1 ${ratios[$flows]})"
    done
}

engine_part() {
    "$BUILD/bench-engine" "${EAL_MEMORY[@]}" -m 768 --no-pci --no-telemetry --log-level error -l "$WEIR_CPU" -- "$1"
}

bench_engine() {
    engine_part plain
}

bench_rules() {
    engine_part rules
}

bench_subscribers() {
    engine_part subscribers
}

bench_models() {
    "$BUILD/bench-models"
}

(($#)) || set -- "${ALL_PARTS[@]}"
echo "$(sed -n 's/^model name\s*: //p;T;q' /proc/cpuinfo), $(nproc) CPUs," \
    "DPDK $(pkg-config --modversion libdpdk), load average $(cut -d ' ' -f 1 /proc/loadavg)"
if (($(awk '/^HugePages_Free/ { n = $2 } /^Hugepagesize/ { print n * $2 }' /proc/meminfo) >= 2 << 20)); then
    WEIR_MEMORY=() EAL_MEMORY=(--in-memory --single-file-segments)
    echo "Every contender runs on hugepages."
else
    echo "Without hugepages DPDK gives testpmd one mbuf to a page, which flatters Weir. For a fair"
    echo "run, first reserve 2 GiB as root: sysctl vm.nr_hugepages=1200"
fi
for part in "$@"; do
    declare -F "bench_$part" >/dev/null || fail "no benchmark '$part'; there are: ${ALL_PARTS[*]}"
    echo
    "bench_$part"
done
