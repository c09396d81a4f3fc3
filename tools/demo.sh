#!/bin/bash
# `make demo`: testpmd overloads the forwarder, and weirctl sizes it and checks its own prediction.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/experiments/lib.sh"

# compare NAME: measures, keeps the result in $WORK/NAME.json, and prints the losses.
compare() {
    weirctl compare --interval 3 --json >"$WORK/$1.json" 2>>"$WORK/weirctl.log" ||
        (($? == 1)) || fail "weirctl compare failed"
    {
        printf 'traffic\tpackets\tlost\tmeasured loss\tfitted model\tPoisson model\n'
        # shellcheck disable=SC2016
        figure "$WORK/$1.json" '
            def percent: if . > 0 and . < 1e-4 then "<0.01%" else "\(. * 1e4 | round / 100)%" end;
            port("wan").classes[] | ("committed", "excess") as $colour |
            "\(.name), \($colour)" as $name | .[$colour] | select(.offered > 0) |
            [$name, .offered, .lost, (., .fitted, .poisson | select(.loss) |
                if .bound and .loss >= 1e-4 then "<" else "" end + (.loss | percent))] | @tsv'
    } | table
}

# poisson_verdict NAME SETTING
poisson_verdict() {
    echo "- $2 it $(figure "$WORK/$1.json" 'port("wan") | class("data").excess |
        (if .poisson.loss / .loss - 1 | fabs <= 0.1 then "fits" else "does not fit" end) +
        ": it predicted \(.poisson.loss * 100 | round)% excess loss" +
        ", and \(.loss * 100 | round)% was lost."')"
}

committed_counts() {
    figure "$WORK/$1.json" '[port("wan").classes[].committed] | "\(map(.lost) | add) \(map(.offered) | add)"'
}

heading "1. Overload a port"
say "dpdk-testpmd sends 10,000 packets a second through weir, on virtual devices, to a port that" \
    "carries 5,000. Half must be lost; the question is which half. Voice, video and a little data" \
    "are marked committed, and would fill 30% of the port. The rest of the data is marked excess."
echo
say "The config, configs/testpmd-lab.ini, asks to lose at most one committed packet in a million," \
    "and at most 75% of the excess."
echo
use_lab_config
start_weir "$CONFIG"
start_bursts

heading "2. Measure the arrivals, size the buffer, and apply it"
show fit "$CONFIG" --interval 2 -o "$WORK/lab.fit"
show size "$CONFIG" --traffic "$WORK/lab.fit" --apply
say "A figure after '<' is a bound: the model lost nothing, but two seconds of traffic cannot show" \
    "one loss in a million. weirctl warns of that; on a real link, fit for longer."
echo

heading "3. Compare the loss with the prediction (weirctl compare)"
say "Excess is now refused once the buffer holds more than the threshold, which keeps the rest of" \
    "the buffer for committed traffic. The models see the arrivals, and never the drops."
echo
compare sized

heading "4. The same traffic and buffer, with plain tail drop"
show set wan.data.threshold=
compare tail-drop
stop_bursts

heading "5. What this shows"
say "testpmd sends bursts of $BURST_FRAMES packets, while a Poisson model assumes that packets" \
    "come one by one."
poisson_verdict tail-drop "Under tail drop"
poisson_verdict sized "With the threshold"
say "Poisson holds where the port never idles, so that mean rates alone set the loss. It fails" \
    "where the queue overflows in a burst and empties before the next. The fitted model measures" \
    "the bursts, and so Weir sized the buffer from that one."
echo

read -r measured predicted < <(figure "$WORK/sized.json" 'port("wan") | class("data").excess | "\(.loss) \(.fitted.loss)"')
claim "excess loss is within 10% of the prediction: $(printf '%.3f against %.3f' "$measured" "$predicted")" \
    "$measured / $predicted - 1 | fabs <= 0.1"
read -r lost offered < <(committed_counts sized)
read -r tail_lost tail_offered < <(committed_counts tail-drop)
claim_committed_spared sizing "$lost" "$offered" "$tail_lost" "$tail_offered"
conclude
