#!/bin/bash
# Runs the experiments that are named, or all of them, and sums up.
set -uo pipefail

all=(pushout thresholds impatience tune accuracy xdp-flood tcp-flood tcp-ecn tcp-accuracy subscribers)
(($# > 0)) || set -- "${all[@]}"
for name; do
    if [[ " ${all[*]} " != *" $name "* ]]; then
        echo "there is no experiment '$name'; choose from: ${all[*]}" >&2
        exit 2
    fi
done

summary=() status=0
for name; do
    "${0%/*}/$name.sh"
    case $? in
    0) summary+=("$name: held") ;;
    77) summary+=("$name: skipped") ;;
    130) exit 130 ;;
    *) summary+=("$name: MISSED") status=1 ;;
    esac
    echo
done
printf '%s\n' "${summary[@]}"
exit "$status"
