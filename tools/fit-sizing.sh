#!/bin/bash
# Sizes buffers from a trace's fit, as one class, and replays the trace with them. With LATER, they
# are judged on that trace instead.
#   [LATER=TRACE] tools/fit-sizing.sh TRACE RATE...
set -euo pipefail
(($# >= 2)) || { sed -n '2,4s/^# //p' "$0" >&2 && exit 2; }
weirctl=${BUILD:-build}/weirctl trace=$1 later=${LATER:-$1}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# configure RATE BUFFER [MAX-LOSS]
configure() {
    printf '[port link]\nrate = %s\nbuffer = %s\n[class all]\n%s\n' "$1" "$2" \
        "${3:+max-loss = $3}" >"$work/link.ini"
}

field() {
    jq ".ports[0].$1"
}

# replayed RATE BUFFER
replayed() {
    configure "$@"
    "$weirctl" replay "$work/link.ini" "$later" --json 2>/dev/null | field 'classes[0].committed.loss'
}

# smallest RATE MAX-LOSS: the buffer that would just do, by bisection on replays.
smallest() {
    local low=0 high=1048576 middle
    while ((high - low > 1)); do
        middle=$((high > 4 * low + 4 ? 2 * low + 1 : (low + high) / 2))
        if jq -en "$(replayed "$1" "$middle") <= $2" >/dev/null; then high=$middle; else low=$middle; fi
    done
    echo "$high"
}

configure "$2" 64
"$weirctl" fit "$work/link.ini" "$trace" -o "$work/fit" >/dev/null 2>&1
printf '%-14s %8s %8s %10s %10s\n' rate target sized replayed smallest
for rate in "${@:2}"; do
    for target in 1e-2 1e-3; do
        configure "$rate" 64 "$target"
        sized=$("$weirctl" size "$work/link.ini" --traffic "$work/fit" --json 2>/dev/null | field buffer)
        printf '%-14s %8s %8s %10.2e %10s\n' "$rate" "$target" "$sized" \
            "$(replayed "$rate" "$sized")" "$(smallest "$rate" "$target")"
    done
done
