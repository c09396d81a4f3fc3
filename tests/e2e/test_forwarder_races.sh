#!/usr/bin/env bash
# ThreadSanitizer watches the control, telemetry and polling threads work on one forwarder.
source tests/e2e/forwarder_lib.sh

WEIR=$BUILD/tsan/weir
export TSAN_OPTIONS=halt_on_error=1
# Older ThreadSanitizers cannot start with as much address randomisation as newer kernels use.
if setarch -R true 2>/dev/null; then
    WEIR_PREFIX=(setarch -R)
fi
cpus=$WEIR_CPU
((PEER_CPU == WEIR_CPU)) || cpus+=,$PEER_CPU

IN_KEYS="rx-queues = 2" write_config net_null1,size=100 "$SINK" "rate = 100 kpps"
start_weir "$CONFIG" --cpu "$cpus"
for ((i = 0; i < 15; i++)); do echo /weir/class,out,bulk; done >"$WORK/questions.txt"
start telemetry bash -c "dpdk-telemetry.py -f weir <'$WORK/questions.txt'"
ask record '"packets": 1000000' >"$WORK/reply.json"
make_changes 40
for request in record-read profile show; do
    ask "$request" >"$WORK/reply.json"
    expect "$WORK/reply.json" 'has("result")'
done
write_subscribers "$WORK/people.csv" 1000 "1 Mbit/s"
change out.bulk.queue=fq-codel out.subscribers=people.csv
change "out.subscribers.flat 1="
ask subscribers >"$WORK/reply.json"
expect "$WORK/reply.json" 'has("result")'
ask record '"packets": 1000' >"$WORK/reply.json"
kill -HUP "${pids[weir]}"
wait_until grep -q "weir: applied" "$WORK/weir.log"
finish telemetry
expect "$WORK/telemetry.log" 'length == 15 and all(.[][]; .name == "bulk")' --slurp
stop_weir
expect "$WORK/final.json" 'total(.sent) > 0 and
    total(.offered) + port("in").outside.handoff == port("in").received'
