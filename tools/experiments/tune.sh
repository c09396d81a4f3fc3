#!/bin/bash
# `weirctl tune --watch` follows the load up and down again.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

RATE=5000
TARGET=0.01
LOADS=(0.5 0.95 0.5)
PHASE_SECONDS=15
MEASURE_SECONDS=4

heading "tune --watch through a change of load (weirgen)"
say "Poisson traffic at a load of ${LOADS[0]}, then ${LOADS[1]}, then ${LOADS[2]}, for $PHASE_SECONDS s each." \
    "The target is a loss of $TARGET. Each row is measured over $MEASURE_SECONDS s near the end of its load."
echo
write_memif_config <<END
rate = $RATE pps
buffer = 4
[class data]
max-loss = $TARGET
[traffic]
packet-size = 64
END
awk -v rate="$RATE" -v loads="${LOADS[*]}" -v seconds="$PHASE_SECONDS" 'BEGIN {
    srand(1)
    for (phase = 1; phase <= split(loads, load); phase++)
        while ((time -= log(1 - rand()) / (rate * load[phase])) < phase * seconds)
            printf "%.7f\n", time
}' >"$WORK/trace.txt"

# wait_for_trace SECONDS. Each stall delays the rest of the trace, so the clock cannot tell its place.
wait_for_trace() {
    local left deadline=$((SECONDS + 3 * PHASE_SECONDS))
    while ((SECONDS < deadline)); do
        take_stats
        left=$(awk -v at="$1" -v sent="$(counter 'total(.offered)')" \
            'NR == sent { if (at - $1 > 0.1) print at - $1; exit }' "$WORK/trace.txt")
        [[ $left ]] || return 0
        sleep "$left"
    done
    fail "weirgen did not reach second $1 of its trace"
}

start_weir "$CONFIG"
start_weirgen --no-catch-up --trace "$WORK/trace.txt"
wait_for_stats 'total(.offered) > 0'
start tune "$BUILD/weirctl" tune --watch --interval 2 --hold 2 --max-buffer 256
for phase in "${!LOADS[@]}"; do
    wait_for_trace $(((phase + 1) * PHASE_SECONDS - MEASURE_SECONDS - 1))
    measure "$MEASURE_SECONDS"
    figure "$WORK/interval.json" "{load: (total(.offered) / .seconds / $RATE),
        buffer: $(counter 'port("wan").buffer'), loss: class(\"data\").committed.loss}"
done >"$WORK/phases.json"
stop tune || fail "tune exited with status $?"
finish_weirgen
stop_weir

grep ' wan: ' "$WORK/tune.log" | cut -d ' ' -f 2- | fold -s -w 100
echo
jq -s . "$WORK/phases.json" >"$WORK/rows.json"
{
    printf 'load\tbuffer\tloss\n'
    figure "$WORK/rows.json" '.[] | [.[]] | @tsv'
} | table
claim "the buffer grew with the load, and shrank again after it" \
    "$(figure "$WORK/rows.json" '.[1].buffer >= 1.5 * ([.[0, 2].buffer] | max)')"
claim "once it had settled, the loss was at most 3 times the target" \
    "$(figure "$WORK/rows.json" "all(.loss <= 3 * $TARGET)")"
conclude
