#!/bin/bash
# fit and report on files.
# shellcheck source=tests/e2e/lib.sh
. tests/e2e/lib.sh

weirctl() {
    "$BUILD/weirctl" "$@"
}

config=$WORK/'<b>&.ini' trace=$WORK/trace.txt page=$WORK/page.html
cat >"$config" <<'END'
[port wan]
rate = 1 kpps
buffer = 16
[class <i>R&D]
dscp = EF
load = 0.4
[class bulk]
threshold = 6
load = 0.2
excess-load = 0.3
END
# Every 40 ms, a burst of 24 packets of which every third is excess.
awk 'BEGIN { for (i = 0; i < 2400; i++)
    printf "%.6f 64 %s\n", int(i / 24) * 0.04 + i % 24 * 1e-6, i % 3 ? "<i>R&D" : "bulk excess" }' >"$trace"

expect_sound_page() {
    ! grep -qE '<b>|<i>R|<script|src=|href=|[ ML"-](nan|inf)' "$page" || fail "unsafe or broken: $(cat "$page")"
    grep -qF '&#60;i&#62;R&#38;D' "$page" || fail "the class is not named"
    (($(grep -c '^<svg' "$page") == $1)) || fail "expected $1 charts"
}

weirctl report "$config" -o "$page" --json >"$WORK/out.json"
expect_sound_page 4
expect "$WORK/out.json" "$(weirctl predict "$config" --json | jq '.ports[0].classes[1].excess.loss') as \$loss |
    .charts[0].series[] | select(.of.colour == \"excess\") | .points[] | select(.[0] == 16) |
    (.[1] / \$loss - 1 | fabs) < 1e-6"

gzip <"$trace" | weirctl report "$config" - -o "$page" --json >"$WORK/out.json" 2>/dev/null
expect_sound_page 6
expect "$WORK/out.json" "[.ports[] | accounts | .lost] == $(weirctl replay "$config" "$trace" --json |
    jq -c "$JQ_WORDS [accounts | drops]") and .ports[0].poisson.verdict == \"disagrees\""

weirctl fit "$config" - -o "$WORK/fit" --json <"$trace" >"$WORK/out.json"
expect "$WORK/out.json" '.ports[0] | .packets == 2400 and class("bulk").excess.packets == 800 and
    class("bulk").excess.burstiness."1ms" > 5'
weirctl report "$config" --traffic "$WORK/fit" -o "$page" >/dev/null 2>&1
expect_sound_page 4

# A failure leaves the earlier files alone.
cp "$WORK/fit" "$WORK/kept"
echo 'not a packet' >>"$trace"
expect_error 2 'trace.txt:2401' weirctl fit "$config" "$trace" -o "$WORK/fit"
cmp "$WORK/fit" "$WORK/kept"
expect_error 2 'not a fit' weirctl report "$config" --traffic "$config" -o "$page"
expect_sound_page 4
expect_error 2 'add -o' weirctl fit "$config" "$trace"
expect_error 2 'also the output' weirctl fit "$config" "$trace" -o "$trace"
expect_error 2 'also the output' weirctl report "$config" -o "$config"
