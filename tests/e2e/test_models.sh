#!/usr/bin/env bash
# predict, size, simulate, sweep and erlang, as a user runs them.
source tests/e2e/lib.sh

OUT=$WORK/out.json
DISCARD=configs/paper-bergida-shavitt.ini

# gives FILTER ARGUMENT...: weirctl's JSON must pass the filter.
gives() {
    "$BUILD/weirctl" "${@:2}" --json >"$OUT"
    expect "$OUT" "def near(\$want; \$by): (. / \$want - 1 | fabs) < \$by; $1"
}

refuses() {
    expect_error "$1" "$2" "$BUILD/weirctl" "${@:3}"
}

gives 'port("out") | class("high") | .excess.method == "exact" and (.wait_s | near(0.00214; 0.01))' \
    predict $DISCARD
excess=$(jq '.ports[0].classes[0].excess.loss' "$OUT")
gives "total(.offered) == 1000000 and balanced and (.ports[0].classes[0].excess |
    (.loss | near($excess; 0.02)) and .loss_interval[0] < .loss and .loss < .loss_interval[1])" \
    simulate $DISCARD --packets 1M
gives '.ports[0].classes[0] | .wait_method == "approximate" and (.wait_s | near(0.00241; 0.01))' \
    predict $DISCARD --method published
gives '.ports[0].classes[0].excess.load | near(0.19165; 1e-9)' predict $DISCARD --scale 0.5
gives '.ports[0].classes[1].wait_s | near(0.002835; 0.001)' \
    predict configs/paper-ghanwani.ini --method published

gives 'port("out") | .buffer == 7 and .tail_drop_buffer == 12 and .binding.class == "high"' \
    size configs/paper-atiquzzaman.ini --method published
gives 'port("out") | .buffer == 18 and .tail_drop_buffer == 39' \
    size configs/paper-fonseca-silvester.ini --method published

# -o changes the values and nothing else, and what it writes needs no more change.
gives '.ports[0] | .met and (.changes | length) == 2' size $DISCARD -o "$WORK/sized.ini"
diff <(tr -d '0-9 ' <$DISCARD) <(tr -d '0-9 ' <"$WORK/sized.ini") || fail "the layout changed"
gives '.ports[0].changes == []' size "$WORK/sized.ini"
refuses 1 'class (high|low) cannot meet max-loss' size $DISCARD --scale 2 -o "$WORK/unmet.ini"
[[ ! -e $WORK/unmet.ini ]] || fail "a setting that fails was written"
refuses 2 'no targets' size configs/paper-ghanwani.ini
refuses 2 'sample' size $DISCARD --safe

# Only splitting can show that this is met. The reserve changes nothing, but rules out the chain,
# which gives 1.52e-7 and 1.38e-8 for buffers of 7 and 8.
printf '%s\n' '[port p]' 'rate = 1 kpps' 'buffer = 10' 'max-buffer = 10' 'scheduler = fifo' \
    'pushout = oldest' '[class a]' 'load = 0.1' 'reserve = 1' 'max-loss = 7e-8' '[class b]' \
    'load = 0.6' >"$WORK/rare.ini"
gives '.ports[0] | .met and .buffer == 8 and (.classes[0].committed | .bound == null and
    .method == "simulated")' size "$WORK/rare.ini"

# Bursts of 20 packets, which take a second each to send.
printf '%s\n' '[port p]' 'rate = 1 pps' 'buffer = 5' '[class a]' 'max-loss = 1e-9' >"$WORK/slow.ini"
for second in 0 100 200; do yes "$second.0 100" | head -20 || true; done >"$WORK/bursts.txt"
gives '.ports[0] | .buffer == 20 and .drain_s == 20 and .safe.buffer >= 25 and
    .classes[0].committed.method == "replayed"' size "$WORK/slow.ini" - <"$WORK/bursts.txt" 2>"$WORK/warnings"
grep -q 'max-loss.*60 packets' "$WORK/warnings" || fail "no warning of too few packets"
grep -q '20 s to drain' "$WORK/warnings" || fail "no warning of the long queue"
refuses 3 'forwarder' size $DISCARD --apply

gives '[.points[].value] == [4, 16, 64] and
    ([.points[].ports[0].classes[1].committed.loss] | . == (sort | reverse))' \
    sweep $DISCARD buffer=4..64 --log --points 3
gives '[.points[].ports[0].classes[1].committed.load] == [0.3833, 0.7666]' sweep $DISCARD scale=1,2
"$BUILD/weirctl" sweep $DISCARD high.threshold=0..20:10 --csv >"$WORK/sweep.csv"
[[ $(grep -c '^[0-9]*,high,excess,' "$WORK/sweep.csv") == 3 ]] || fail "$(cat "$WORK/sweep.csv")"
refuses 2 'threshold' sweep $DISCARD high.treshold=1,2
refuses 2 'no published method covers pushout' sweep $DISCARD pushout=oldest --method published

gives '.channels == 2 and (.classes[0] | (.blocking | near(0.2; 1e-12)) and
    (.three_point.blocking | near(0.2; 0.05)) and (.offset_s | near(0.00204; 1e-9)))' \
    erlang --load 1,1 --max-loss 0.25,0.7 --max-burst 1ms,2ms --hops 2 --hop-delay 10us \
    --simulate --bursts 100000
refuses 1 'class 1 misses' erlang --load 1 --channels 1 --max-loss 0.1
refuses 2 '2 values for 3 classes' erlang --load 1,1,1 --max-loss 0.1,0.1
