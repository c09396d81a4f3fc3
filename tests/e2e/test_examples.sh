#!/usr/bin/env bash
# Every example config is commented, valid, and gets a prediction that a simulation bears out.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

for config in configs/*.ini; do
    echo "$config"
    [[ $(head -c 1 "$config") == [\;#] ]] || fail "$config does not start by saying what it is"
    "$BUILD/weirctl" check "$config" >"$WORK/check.txt"
    (($(wc -L <"$WORK/check.txt") <= 100)) || fail "check prints more than 100 columns"
    "$BUILD/weirctl" predict "$config" --json >"$WORK/predicted.json"
    "$BUILD/weirctl" simulate "$config" --packets 1M --json >"$WORK/simulated.json"
    # shellcheck disable=SC2016
    expect "$WORK/simulated.json" 'balanced and total(.offered) >= 1e6 and
        ([[accounts], ($predicted[0] | [accounts])] | transpose | all(
            (.[0] | drops) < 5000 or (.[1].loss / .[0].loss - 1 | fabs) < 0.25))' \
        --slurpfile predicted "$WORK/predicted.json"
done
