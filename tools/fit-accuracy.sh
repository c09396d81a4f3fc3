#!/bin/bash
# Holds fits against replays of their own traces (docs/traffic.md). A trace is a path, folded:PATH,
# heavy:SEED or onoff:SEED. LIVE=1 measures as the forwarder does; build/fit-accuracy lists each loss.
#   [LIVE=1] [SETTINGS=one,meter,eight,marked-flows,marked-tails] tools/fit-accuracy.sh TRACE...
set -euo pipefail
(($#)) || { sed -n '2,4s/^# //p' "$0" >&2 && exit 2; }
program=${BUILD:-build}/fit-accuracy
make --no-print-directory "BUILD=${BUILD:-build}" "$program" >&2

printf '%-13s %-6s %7s %12s %7s %7s %7s\n' setting traces losses '0.8 to 1.25' least median most
"$program" "$@" | jq -Rrs '
    [splits("\n") | select(. != "") | split("\t") |
        {of: [(if (.[2] | tonumber) > 1e5 then "long" else "short" end), .[0]],
         ratio: (.[8] | tonumber)}] |
    group_by(.of)[] | .[0].of as [$traces, $setting] | map(.ratio) | sort |
    [$setting, $traces, length, 100 * (map(select(. >= 0.8 and . <= 1.25)) | length) / length,
        .[0], .[length / 2 | floor], .[-1]] | @tsv' |
    xargs -r printf '%-13s %-6s %7d %11.1f%% %7.2f %7.2f %7.2f\n'
