#!/usr/bin/env bash
# The live shaper is within 1% of its rate, by the forwarder's clock and by the system's.
source tests/e2e/forwarder_lib.sh

# The buffer holds enough to catch up from, however long another program takes the CPU.
write_config "$(LONGEST_FRAME=60 endless_source)" "$SINK" "rate = 1 Mbit/s" "max-buffer = 50000"
start_weir "$CONFIG"
change out.buffer=50000
wait_for_stats 'total(.queued) > 45000'

reading() {
    local before=${EPOCHREALTIME/,/.}
    take_stats
    counter "port(\"out\") | {time_s, transmitted, before: $before, after: ${EPOCHREALTIME/,/.}}"
}

# check_rate RATE PACKETS-A-SECOND
check_rate() {
    change "out.rate=$1"
    reading >"$WORK/readings.json"
    wait_for_more 'port("out").time_s' 0.8
    reading >>"$WORK/readings.json"
    # shellcheck disable=SC2016
    expect "$WORK/readings.json" '. as [$a, $b] | (($b.transmitted - $a.transmitted) / $pps) as $took |
        ($took / ($b.time_s - $a.time_s) - 1 | fabs) < 0.01 and
        $took > 0.99 * ($b.before - $a.after) and $took < 1.01 * ($b.after - $a.before)' \
        --slurp --argjson pps "$2"
}

# A 60-byte frame takes 672 bits on the wire.
check_rate "336 kbit/s" 500
check_rate "10 kpps" 10000
check_rate "168 Mbit/s" 250000
stop_weir
