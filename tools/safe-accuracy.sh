#!/usr/bin/env bash
# Sizes on the first half of each trace, and replays the second with the smallest and the safe buffer.
#   tools/safe-accuracy.sh TRACE...      lines of seconds and bytes, without a heading
# FIT=1 sizes from a fit of that half. LOADS and TARGETS replace the lists below.
set -euo pipefail
weirctl=${BUILD:-build}/weirctl
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# write_config RATE BUFFER TARGET
write_config() {
    printf '[port p]\nrate = %s bit/s\nbuffer = %s\n[class all]\nmax-loss = %s\n' "$@" >"$work/ini"
}

later_loss() {
    write_config "$@"
    "$weirctl" replay "$work/ini" "$work/second" --json 2>/dev/null |
        jq '.ports[0].classes[0].committed.loss'
}

# try_rate NAME RATE: prints a line for each target.
try_rate() {
    local target sample=("$work/first") smallest safe
    for target in ${TARGETS:-0.01 0.001}; do
        write_config "$2" 64 "$target"
        if [[ ${FIT:-} ]]; then
            "$weirctl" fit "$work/ini" "$work/first" -o "$work/fit" >/dev/null 2>&1
            sample=(--traffic "$work/fit")
        fi
        read -r smallest safe < <("$weirctl" size "$work/ini" "${sample[@]}" --json 2>/dev/null |
            jq -r '.ports[0] | "\(.buffer) \(.safe.buffer)"')
        echo "$2 $target $smallest $safe $(later_loss "$2" "$smallest" "$target")" \
            "$(later_loss "$2" "$safe" "$target") $1"
    done
}

echo "rate target smallest safe smallest-loses safe-loses trace"
for trace; do
    half=$(($(wc -l <"$trace") / 2))
    head -n "$half" "$trace" >"$work/first"
    tail -n "$half" "$trace" >"$work/second"
    for load in ${LOADS:-0.2 0.4 0.6}; do
        try_rate "$trace" "$(awk -v load="$load" 'NR == 1 { start = $1 } { bits += 8 * ($2 + 24) }
            END { printf "%.0f", bits / ($1 - start) / load }' "$work/first")"
    done
done | tee "$work/cases"

awk '{ print $4 / $3, ($5 > $2), ($6 > $2) }' "$work/cases" | sort -g | awk '
    { ratio[NR] = $1; smallest += $2; safe += $3 }
    END { printf "%d sizings: the smallest misses in %d, the safe in %d, at a median of %.2f times the buffer\n",
          NR, smallest, safe, ratio[int((NR + 1) / 2)] }'
