#!/bin/bash
# Pushout against tail drop: the same buffer loses as many packets, but not the same ones.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

heading "Pushout against tail drop (testpmd)"
say "testpmd offers twice the port's rate, in bursts of $BURST_FRAMES, to a buffer of 128 packets" \
    "with no threshold. 15% of the packets are committed."
echo
use_lab_config
start_weir "$CONFIG"
start_bursts
for rule in off oldest; do
    change wan.buffer=128 data.threshold= "wan.pushout=$rule"
    measure 4
    jq "$JQ_WORDS"'{rule: $rule, lanes: [.classes[].committed.loss, class("data").excess.loss],
                    all: (total(.lost) / total(.offered)), sent: (total(.sent) / .seconds | round),
                    lost: ([.classes[].committed.lost] | add),
                    offered: ([.classes[].committed.offered] | add)}' \
        --arg rule "$rule" "$WORK/interval.json" >"$WORK/$rule.json"
done
stop_bursts

{
    printf 'pushout\tvoice loss\tvideo loss\tdata loss\texcess loss\tall loss\tsent pps\n'
    jq -r '[.rule, .lanes[], .all, .sent] | @tsv' "$WORK/off.json" "$WORK/oldest.json"
} | table

read -r tail_lost tail_offered tail_sent < <(figure "$WORK/off.json" '"\(.lost) \(.offered) \(.sent)"')
read -r lost offered sent < <(figure "$WORK/oldest.json" '"\(.lost) \(.offered) \(.sent)"')
claim_committed_spared pushout "$lost" "$offered" "$tail_lost" "$tail_offered"
claim "the port carries as much, to within 10%: $sent against $tail_sent packets a second" \
    "$sent / $tail_sent - 1 | fabs <= 0.1"
conclude
