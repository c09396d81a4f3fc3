#!/bin/bash
# A threshold sweep: what a higher threshold gains in excess carried, it costs in waiting.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

heading "A threshold sweep (testpmd)"
say "testpmd offers twice the port's rate, in bursts of $BURST_FRAMES. The buffer holds 512" \
    "packets, and the threshold of class data varies. The fitted figures come from the arrivals" \
    "that the forwarder measured before the sweep."
echo
use_lab_config
start_weir "$CONFIG"
start_bursts
change wan.buffer=512
weirctl fit "$CONFIG" --interval 3 -o "$WORK/lab.fit" >"$WORK/fit.log" 2>&1
thresholds=(8 32 64 128 256)
for threshold in "${thresholds[@]}"; do
    change "data.threshold=$threshold"
    measure 2
    mv "$WORK/interval.json" "$WORK/measured-$threshold.json"
    weirctl show >"$WORK/$threshold.ini"
done
stop_bursts

for threshold in "${thresholds[@]}"; do
    weirctl predict --json --traffic "$WORK/lab.fit" "$WORK/$threshold.ini" >"$WORK/fitted.json"
    jq -s "$JQ_WORDS"'
        (.[1] | port("wan") | class("data")) as $fitted | .[0] | class("data") as $data |
        {threshold: $fitted.threshold, carried: ($data.excess.sent / .seconds | round),
         loss: $data.excess.loss, fitted_loss: $fitted.excess.loss,
         wait: ($data.wait_s * 1000), fitted_wait: ($fitted.wait_s * 1000),
         committed_lost: ([.classes[].committed.lost] | add)}
        ' "$WORK/measured-$threshold.json" "$WORK/fitted.json"
done | jq -s >"$WORK/sweep.json"

{
    printf 'threshold\texcess pps\texcess loss\tfitted\tdata wait, ms\tfitted\tcommitted lost\n'
    figure "$WORK/sweep.json" '.[] | [.[]] | @tsv'
} | table
claim "the wait rises with each step of the threshold" "$(figure "$WORK/sweep.json" 'map(.wait) | . == unique')"
claim "the highest threshold carries more excess than the lowest" \
    "$(figure "$WORK/sweep.json" '.[-1].carried > 1.1 * .[0].carried')"
claim "no committed packet is lost" "$(figure "$WORK/sweep.json" 'all(.committed_lost == 0)')"
conclude
