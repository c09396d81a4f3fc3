#!/usr/bin/env bash
# Runs the unit tests, plain and sanitized, and the end-to-end tests. Arguments narrow the run to
# tests whose names contain one of them. `make test` builds what this needs.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
export BUILD=${BUILD:-build}
logs=$BUILD/logs
mkdir -p "$logs"
results=$logs/results
: >"$results"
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
        echo "passed $((cases ? cases : 1))" >>"$results"
        printf 'ok    %-40s %3d s\n' "$1" $((SECONDS - started))
        grep -i '^skipped' "$log" | sed 's/^/      /'
        ;;
    77)
        echo "skipped 1" >>"$results"
        printf 'skip  %-40s %s\n' "$1" "$(tail -n 1 "$log")"
        ;;
    *)
        echo "failed 1" >>"$results"
        printf 'FAIL  %-40s see %s\n' "$1" "$log"
        tail -n 40 "$log" | sed 's/^/      /'
        ;;
    esac
}

# Like run, but as many at a time as there are CPUs.
run_beside_others() {
    (($(jobs -rp | wc -l) < $(nproc))) || wait -n
    run "$@" &
}

count() {
    awk -v kind="$1" '$1 == kind { sum += $2 } END { print sum + 0 }' "$results"
}

# A test that polls devices has the machine to itself.
live=()
for script in tests/e2e/test_*.sh; do
    name=$(basename "$script" .sh)
    if grep -qE 'start_weir|lab_lib|forwarder_lib|dpdk' "$script"; then
        live+=("${name#test_}")
    else
        run_beside_others "e2e/${name#test_}" "$script"
    fi
done
for source in tests/unit/test_*.c; do
    name=$(basename "$source" .c)
    run_beside_others "unit/${name#test_}" "$BUILD/tests/$name"
    run_beside_others "sanitized/${name#test_}" "$BUILD/asan/tests/$name"
done
wait
for name in "${live[@]}"; do
    run "e2e/$name" "tests/e2e/test_$name.sh"
done

summary="$(count passed) passed, $(count failed) failed"
(($(count skipped))) && summary+=", $(count skipped) skipped"
echo "$summary" | tee "$logs/summary"
(($(count failed) == 0 && $(count passed) > 0))
