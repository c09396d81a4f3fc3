#!/bin/bash
# The models against the live forwarder, on the Poisson traffic that they assume.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

# run_case TITLE SECONDS: the port comes from standard input. The prediction reads the config and
# the mean rate that weirgen kept, and nothing from the forwarder.
run_case() {
    heading "Poisson traffic at 5 kpps: $1 (weirgen)"
    write_memif_config
    start_weir "$CONFIG"
    start_weirgen --no-catch-up --time "$2"
    sleep "$2" # asking meanwhile would take weirgen's CPU
    finish_weirgen
    sink_agrees && sink_agreed=true || sink_agreed=false
    stop_weir
    weirctl predict --json --scale "$(figure "$WORK/sink.json" '.rate_pps / 5000')" "$CONFIG" \
        >"$WORK/predicted.json" 2>"$WORK/predict.log"
}

# With many stalls, the arrivals are no longer Poisson.
report_stalls() {
    say "$(figure "$WORK/sink.json" '"weirgen kept \(.rate_pps | round) packets a second, and"')" \
        "$(figure "$WORK/final.json" '"weir was stalled for \(.cores[0].stalled_s / .uptime_s * 1000 | round / 10)% of the run."')"
}

# judge CLAIM HEADINGS ROWS: ROWS turns a class, measured as $m and predicted as $p, into objects
# with a name, a count, whether they are to be judged, and the two figures.
judge() {
    jq -s "$JQ_WORDS"'[map(port("wan").classes) | transpose[] | . as [$m, $p] | '"$3"' |
        .error = (if .judged then .measured / .predicted - 1 else null end)]' \
        "$WORK/final.json" "$WORK/predicted.json" >"$WORK/rows.json"
    {
        printf '%b\tmeasured\tpredicted\tmethod\tdifference\n' "$2"
        figure "$WORK/rows.json" '.[] | [.name, .count, .measured, .predicted, .method,
            if .judged then "\(.error * 1000 | round / 10)%" else "too few" end] | @tsv'
    } | table
    report_stalls
    claim "$1" "$(figure "$WORK/rows.json" 'map(select(.judged).error | fabs) | length > 0 and max <= 0.1')"
    claim "the sink's counts equal the forwarder's, and each class kept its order" "$sink_agreed"
    echo
}

# shellcheck disable=SC2016
judge_losses() {
    judge "each loss of 1,000 packets or more is within 10% of the prediction" 'loss of\tdrops' '
        ("committed", "excess") as $colour | $m[$colour] | select(.offered > 0) |
        {name: "\($m.name) \($colour)", count: drops, judged: (drops >= 1000), measured: .loss,
         predicted: $p[$colour].loss, method: $p[$colour].method}'
}

# shellcheck disable=SC2016
judge_waits() {
    judge "each wait is within 10% of the prediction" 'wait, ms, of\tsent' '
        {name: $m.name, count: ($m | total(.sent)), judged: true, measured: ($m.wait_s * 1000),
         predicted: ($p.wait_s * 1000), method: $p.wait_method}'
}

run_case thresholds 15 <<'END'
rate = 3125 pps
buffer = 40
[class voice]
dscp = EF
load = 0.3
[class video]
dscp = AF41
excess-dscp = AF42
threshold = 24
load = 0.2
excess-load = 0.7
[class data]
excess-dscp = CS1
threshold = 20
excess-load = 0.4
[traffic]
packet-size = 64
END
judge_losses

run_case pushout 15 <<'END'
rate = 3125 pps
buffer = 24
pushout = oldest
scheduler = fifo
[class voice]
dscp = EF
load = 0.5
[class video]
dscp = AF41
load = 0.7
[class data]
load = 0.4
[traffic]
packet-size = 64
END
judge_losses

run_case impatience 25 <<'END'
rate = 6250 pps
buffer = 1024
scheduler = impatience
[class voice]
dscp = EF
load = 0.3
[class data]
impatience = 3
load = 0.5
[traffic]
packet-size = 64
END
judge_waits

# Over 15 s, chance alone moves video's mean wait by about 3%.
run_case 'impatience in overload' 40 <<'END'
rate = 4 kpps
buffer = 24
scheduler = impatience
[class voice]
dscp = EF
load = 0.5
[class video]
dscp = AF41
impatience = 3
load = 0.4
[class data]
impatience = 4
load = 0.35
[traffic]
packet-size = 64
END
judge_waits
conclude
