#!/usr/bin/env bash
# config-manual.sh VERSION: turns docs/config.md, on standard input, into weir.conf(5).
set -euo pipefail

# Tables of prose do not fold well in a terminal, so each row becomes a tagged paragraph.
{
    printf '# NAME\n\nweir.conf - the config file of the Weir forwarder\n\n# DESCRIPTION\n'
    sed -E '1d; s/^## (.*)/# \U\1/; s/\[([^]]+)\]\([^)]+\)/\1/g' | awk -F ' *\\| *' '
        !/^\|/ { row = 0; print; next }
        ++row == 1 { split($0, titles); next }
        row > 2 {
            printf "%s\n: %s", $2, $3
            for (i = 4; i < NF; i++)
                if ($i != "") printf " %s: %s.", titles[i], $i
            print "\n"
        }'
} | lowdown -s -Tman -M title=WEIR.CONF -M section=5 -M "source=Weir $1" -M "volume=Weir Manual" \
    -M "date=$(date -u -r docs/config.md +%F)"
