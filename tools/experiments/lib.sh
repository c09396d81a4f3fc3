# shellcheck shell=bash
# What the demo and the experiments share. Each runs from the project's root, prints its figures
# and its claims, and exits with status 1 if a claim was missed.
cd "${BASH_SOURCE[0]%/*}/../.." || exit
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh
export LC_NUMERIC=C

missed=0

# Logs are shown after a failure, and would only be noise after Ctrl-C.
trap 'rm -f "$WORK"/*.log; exit 130' INT TERM

say() {
    echo "$*" | fold -s -w 100 | sed 's/ *$//'
}

heading() {
    printf '== %s\n\n' "$*"
}

# show ARGUMENTS: a weirctl command, as someone would type it, and its output. "No" is an answer.
show() {
    echo "\$ weirctl ${*//$WORK\//}"
    weirctl "$@" 2>>"$WORK/weirctl.log" | sed "s|$WORK/||g" || (($? == 1)) ||
        fail "weirctl $1 failed"
    echo
}

# claim TEXT CONDITION: the condition is arithmetic, in jq's language.
claim() {
    if jq -ne "$2" >/dev/null; then
        say "HELD:   $1"
    else
        say "MISSED: $1"
        missed=1
    fi
}

# claim_committed_spared WHAT LOST OFFERED TAIL-DROP-LOST TAIL-DROP-OFFERED: a run that loses nothing
# is counted as losing one packet, so that too short a run cannot pass.
claim_committed_spared() {
    claim "$1 cuts committed loss at least 100 times: $2 of $3 lost, against $4 of $5" \
        "$3 > 0 and $5 > 0 and ([$2, 1] | max) * 100 * $5 <= $4 * $3"
}

conclude() {
    ((missed == 0)) || say "A busy machine can spoil a live measurement; try again on a quiet one."
    rm -f "$WORK"/*.log
    exit "$missed"
}

# figure FILE FILTER: prints a value.
figure() {
    jq -r "$JQ_WORDS $2" "$1"
}

# Lines of tab-separated cells become columns: the first to the left, and numbers to the right.
table() {
    awk -F '\t' '
        {
            for (i = 1; i <= NF; i++) {
                cell[NR, i] = $i ~ /^[0-9]*\.[0-9e+-]*$|^[0-9]+e-[0-9]+$/ ? sprintf("%.3g", $i) : $i
                if (length(cell[NR, i]) > width[i]) width[i] = length(cell[NR, i])
            }
            columns = NF
        }
        END {
            for (row = 1; row <= NR; row++)
                for (i = 1; i <= columns; i++)
                    printf "%" (i == 1 ? "-" : "") (width[i] + 2 * (i > 1)) "s%s", cell[row, i],
                        i == columns ? "\n" : ""
            print ""
        }'
}

# Saves in $WORK/interval.json what the counters gain in so many seconds.
measure() {
    take_stats
    mv "$WORK/stats.json" "$WORK/before.json"
    sleep "$1"
    take_stats
    gain_since "$WORK/before.json"
}

# gain_since FILE: the same, from those counters to the ones taken last.
gain_since() {
    jq -s "$JQ_WORDS"'
        def gain($old): {offered: (.offered - $old.offered), sent: (.sent - $old.sent),
                         marked: (.marked - $old.marked), lost: (drops - ($old | drops))} |
            .loss = .lost / ([.offered, 1] | max);
        def waited: (.wait_s // 0) * total(.sent);
        (.[1].time_s - .[0].time_s) as $seconds |
        {$seconds, use: (map(port("wan").wire_s) | (.[1] - .[0]) / $seconds),
         classes: [map(port("wan").classes) | transpose[] | . as [$old, $new] | $new |
             {name, committed: (.committed | gain($old.committed)),
              excess: (.excess | gain($old.excess))} |
             .wait_s = (($new | waited) - ($old | waited)) / ([total(.sent), 1] | max)]}
        ' "$1" "$WORK/stats.json" >"$WORK/interval.json"
}

# configs/testpmd-lab.ini, with a socket of this run's own.
use_lab_config() {
    sed "s|/tmp/weir-lab.sock|$WORK/memif.sock,socket-abstract=no|" configs/testpmd-lab.ini >"$CONFIG"
}

# 10 kpps, which is twice the lab port's rate.
BURST_FRAMES=240
BURST_PERIOD_MS=24

# testpmd replays the traffic of $CONFIG in bursts, and reads what comes back.
# It has no rate control. But in retry mode it waits after a refused transmission, so a third
# stream, into a link that has no peer, makes each round of its loop last one period.
start_bursts() {
    "$BUILD/weirgen" --pcap "$WORK/mix.pcap" --packets 4093 "$CONFIG" >/dev/null
    start_testpmd source \
        "net_pcap0,rx_pcap=$WORK/mix.pcap,infinite_rx=1" "$(memif 0 client)" \
        "$(memif 1 client)" net_null0,no-rx=1 \
        net_null1 "net_memif2,role=server,socket=$WORK/nobody.sock,socket-abstract=no" \
        -- --burst "$BURST_FRAMES"
    wait_for_stats 'all(.ports[]; .link.up)'
    tell_testpmd source 'set fwd io retry' "set burst tx delay $((BURST_PERIOD_MS * 1000)) retry 1" start
    wait_for_stats 'total(.offered) > 0'
}

stop_bursts() {
    stop_testpmd source
    stop_weir
}
