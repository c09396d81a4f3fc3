#!/bin/bash
# Predictions from a config alone, beside what Linux's TCP does on that link.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

heading "Predictions for Linux's TCP (iperf3)"
need_root
# Each is the arguments of tcp-case.sh. Those of one line run side by side.
rounds=(
    '10 30 40 fifo off cubic:8, 10 50 100 fifo off reno:3, 10 40 24 fifo off bbr:3, 10 30 50 fifo off cubic:3+bbr:1'
    '10 30 500 codel off cubic:4, 10 30 500 codel on cubic:4, 10 30 500 fq-codel off cubic:4, 10 30 500 fq-codel on cubic:4'
    '10 40 500 fq-codel off bbr:3, 10 40 500 codel off reno:8, 50 20 64 fifo off cubic:6'
    '40 20 64 fifo off 30@0.7, 40 30 500 fq-codel off 30@0.7, 40 20 500 codel on 50@0.7'
)
for round in "${rounds[@]}"; do
    IFS=, read -ra cases <<<"$round"
    for i in "${!cases[@]}"; do
        read -ra arguments <<<"${cases[i]}"
        "${0%/*}/tcp-case.sh" "${arguments[@]}" >"$WORK/$i.json" 2>>"$WORK/cases.log" &
        pids[case$i]=$!
    done
    for i in "${!cases[@]}"; do
        DEADLINE=600 finish "case$i" || fail "the case '${cases[i]}' failed"
        cat "$WORK/$i.json" >>"$WORK/cases.json"
    done
done

{
    printf 'Mbit/s, ms, buffer, queue, ECN, senders\tloss\tsaid\tmarked\tsaid\twait, ms\tsaid\tuse\tsaid\n'
    jq -r '[.case, ([.measured, .predicted] | .[].loss, .[].marks, .[].wait_s * 1000, .[].use)] |
        @tsv' "$WORK/cases.json"
} | table
# shellcheck disable=SC2016
words='def within(f; $times): (.predicted | f) / (.measured | f) | . < $times and . > 1 / $times;
    def loosely: .case | test("bbr|@");'
claim "wherever 100 were lost or marked, their share is within 1.5 times, or 2 with BBR or transfers" \
    "$(jq -s "$words"'all(.measured.lost + .measured.marked < 100 or
        within(.loss + .marks; if loosely then 2 else 1.5 end))' "$WORK/cases.json")"
claim "each wait is within 15%, or 30% with BBR or transfers" \
    "$(jq -s "$words"'all(within(.wait_s; if loosely then 1.3 else 1.15 end))' "$WORK/cases.json")"
conclude
