#!/bin/bash
# compare, fit, tune and report on a running forwarder.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

write_memif_config <<'END'
rate = 2000 pps
buffer = 24
max-buffer = 8192
[class voice]
dscp = EF
load = 0.1
[class data]
dscp = AF11
excess-dscp = AF13
threshold = 16
load = 0.1
excess-load = 1.8
[traffic]
packet-size = 64
END

expect_error 3 'no forwarder' weirctl compare --interval 0.1
start_weir "$CONFIG"

# With no traffic there is nothing to judge, fit or tune.
weirctl compare --interval 0.1 --json >"$WORK/out.json"
expect "$WORK/out.json" '.verdict == "too few"'
expect_error 1 'no packet arrived' weirctl fit "$CONFIG" --interval 0.1 -o "$WORK/live.fit"
[[ ! -e $WORK/live.fit ]] || fail "a fit of nothing was written"
expect_error 2 'no targets' weirctl tune --interval 0.1
change wan.voice.max-loss=1e-4 wan.data.max-loss=1e-4 wan.data.max-wait=50ms
expect_error 1 'too few packets' weirctl tune --interval 0.1 --apply

start_weirgen --time 1h
wait_for_stats 'total(.offered) > 1000'

# However the machine bunches the arrivals, the fit follows the loss of excess. The wide tolerance
# leaves the waits, which stalls can upset, out of the exit status.
weirctl compare --interval 2 --tolerance 1000% --json >"$WORK/out.json"
expect "$WORK/out.json" 'port("wan") | .outside.rx_missed == 0 and .outside.rx_no_mbuf == 0 and
    (class("data").excess | .lost > 100 and .fitted.method == "fitted" and .poisson.loss > 0 and
        .loss_interval[0] < .loss and .loss < .loss_interval[1] and
        (.fitted.loss / .loss | 0.9 < . and . < 1.1))'

# A fit lacks flows, so a port that uses them is judged by a replay of what it recorded.
change wan.data.queue=fq-codel
weirctl compare --interval 0.7 --tolerance 1000% --json >"$WORK/out.json"
expect "$WORK/out.json" 'port("wan") | .model == "replayed" and .use > 0.5 and
    (class("data").excess | .replayed.method == "replayed" and (.replayed.loss / .loss | 0.7 < . and . < 1.3))'
change wan.data.queue=

change wan.data.excess-load=0.1
expect_error 1 'load not as configured' weirctl compare --interval 1 --model expected

weirctl fit "$CONFIG" --interval 1 -o "$WORK/live.fit" >/dev/null
weirctl predict "$CONFIG" --traffic "$WORK/live.fit" --json >"$WORK/out.json"
expect "$WORK/out.json" 'port("wan") | class("data").excess | .method == "fitted" and .loss > 0.3'

weirctl report --interval 1 -o "$WORK/live.html" --json >"$WORK/out.json"
expect "$WORK/out.json" 'any(.charts[].series[]; .of.method == "measured")'
grep -q 'the running forwarder' "$WORK/live.html" || fail "the page does not name its source"

# tune changes nothing until it is told to, and then stays within its limits.
change wan.buffer=4000
weirctl tune --interval 1.5 --json >"$WORK/out.json"
expect "$WORK/out.json" 'port("wan") | .action == "change" and .buffer < 4000 and (.applied | not)'
expect_stats 'port("wan").buffer == 4000'
weirctl tune --interval 1.5 --apply --min-buffer 2000 --json >"$WORK/out.json"
expect "$WORK/out.json" 'port("wan") | .applied and .check.action == "keep"'
expect_stats 'port("wan").buffer == 2000'

# A watch outlives a refusal. Its requests pass through a relay that spoils the first change.
cat >"$WORK/relay" <<END
read -r request
[[ \$request == *wan.buffer=* ]] && mkdir "$WORK/spoilt" 2>/dev/null && request=\${request/buffer=/buffer=x}
printf '%s\n' "\$request" | socat -t $DEADLINE - "UNIX-CONNECT:$WEIR_SOCKET"
END
start relay socat -t "$DEADLINE" "UNIX-LISTEN:$WORK/relay.sock,fork" "EXEC:bash $WORK/relay"
wait_until test -S "$WORK/relay.sock"
start tune "$BUILD/weirctl" tune --socket "$WORK/relay.sock" --watch --interval 0.5 --hold 1 --max-buffer 500
wait_until grep -q 'refused: ' "$WORK/tune.log"
wait_until grep -qE 'wan: change wan.buffer=[0-9]+.*: a buffer of 2000 is outside the limits$' "$WORK/tune.log"
expect_stats 'port("wan").buffer <= 500'

# The forwarder does not miss it.
stop tune KILL || true
take_stats
wait_for_stats "total(.sent) > $(counter 'total(.sent)') + 500"
kill -INT "${pids[weirgen]}"
finish_weirgen

# A watch also waits for a forwarder that has stopped.
start tune "$BUILD/weirctl" tune --watch --interval 0.05
wait_until grep -q 'wan: keep' "$WORK/tune.log"
stop_weir
wait_until grep -q 'tune goes on' "$WORK/tune.log"
sed -i 's/^dscp = EF/&\nmax-loss = 0.1/' "$CONFIG"
start_weir "$CONFIG"
is_tuning_again() {
    [[ $(sed -n '/tune goes on/,$p' "$WORK/tune.log") == *'wan: keep'* ]]
}
wait_until is_tuning_again
stop tune INT
stop_weir
