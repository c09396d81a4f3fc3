#!/usr/bin/env bash
# Runs the unit tests, plain and sanitized, and then the end-to-end tests. Arguments narrow the
# run to tests whose names contain one of them. `make test` builds what this needs.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
export BUILD=${BUILD:-build}
logs=$BUILD/logs
mkdir -p "$logs"
passed=0 failed=0 skipped=0
patterns=("$@")

wanted() {
    local pattern
    for pattern in "${patterns[@]:-}"; do
        [[ $1 == *"$pattern"* ]] && return
    done
    return 1
}

# run NAME PROGRAM: a cmocka program counts once for each of its cases.
run() {
    wanted "$1" || return 0
    local log=$logs/${1//\//-}.log started=$SECONDS cases
    timeout --kill-after 10 300 "$2" >"$log" 2>&1 </dev/null
    case $? in
    0)
        cases=$(grep -c '^\[       OK \]' "$log")
        passed=$((passed + (cases ? cases : 1)))
        printf 'ok    %-40s %3d s\n' "$1" $((SECONDS - started))
        grep -i '^skipped' "$log" | sed 's/^/      /'
        ;;
    77)
        skipped=$((skipped + 1))
        printf 'skip  %-40s %s\n' "$1" "$(tail -n 1 "$log")"
        ;;
    *)
        failed=$((failed + 1))
        printf 'FAIL  %-40s see %s\n' "$1" "$log"
        tail -n 40 "$log" | sed 's/^/      /'
        ;;
    esac
}

for source in tests/unit/test_*.c; do
    name=$(basename "$source" .c)
    run "unit/${name#test_}" "$BUILD/tests/$name"
    run "sanitized/${name#test_}" "$BUILD/asan/tests/$name"
done
for script in tests/e2e/test_*.sh; do
    name=$(basename "$script" .sh)
    run "e2e/${name#test_}" "$script"
done

summary="$passed passed, $failed failed"
((skipped)) && summary+=", $skipped skipped"
echo "$summary" | tee "$logs/summary"
((failed == 0 && passed > 0))
