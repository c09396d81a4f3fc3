#!/usr/bin/env bash
# Faults around the control socket: bad clients, a second forwarder, and a stale socket.
source tests/e2e/forwarder_lib.sh

write_config "$(endless_source)" "$SINK" "rate = 50 kpps"
start_weir "$CONFIG"
[[ $(stat -c %a "$WEIR_SOCKET") == 600 ]] || fail "the socket is open to others"

converse() {
    socat -t "$DEADLINE" - "UNIX-CONNECT:$WEIR_SOCKET" >"$WORK/replies.json" 2>/dev/null || true
}

# Each bad line gets its own refusal, and the connection goes on.
printf '%b\n' 'hello' '\xff\xfe\x00' '' '[]' '{"version": 2, "request": "stats"}' \
    '{"version": 1, "request": "stat"}' '{"version": 1, "request": "show"}' | converse
expect "$WORK/replies.json" 'length == 7 and all(.[:6][]; .refused) and (.[6] | has("result"))' --slurp

head -c $(((4 << 20) + 1)) /dev/zero | converse
expect "$WORK/replies.json" '.refused and (.error | test("longer than"))'

# One client stops in mid-line, one never reads its replies, and more idle than there are places.
printf '{"version": 1, "requ' >"$WORK/half.txt"
for ((i = 0; i < 2000; i++)); do echo '{"version": 1, "request": "stats"}'; done >"$WORK/many.txt"
start half socat -u "OPEN:$WORK/half.txt,ignoreeof" "UNIX-CONNECT:$WEIR_SOCKET"
start deaf socat -u "OPEN:$WORK/many.txt,ignoreeof" "UNIX-CONNECT:$WEIR_SOCKET"
wait_for_more 'total(.sent)' 10000
is_running deaf || fail "the client that does not read has gone"
stop half KILL || true
stop deaf KILL || true

# This one asks, and vanishes before the replies.
head -n 50 "$WORK/many.txt" | socat -u - "UNIX-CONNECT:$WEIR_SOCKET"

open_files() {
    find "/proc/${pids[weir]}/fd" -mindepth 1 | wc -l
}
has_open_files() {
    test "$(open_files)" "$@"
}
take_stats
before=$(open_files)
for ((i = 0; i < 70; i++)); do
    start "idle$i" socat -u "UNIX-CONNECT:$WEIR_SOCKET" -
done
wait_until has_open_files -ge $((before + 60))
change out.buffer=100
for ((i = 0; i < 70; i++)); do
    kill "${pids[idle$i]}" 2>/dev/null || true
done
wait_until has_open_files -le "$before"

expect_error 3 "another forwarder is using" "$WEIR" --no-huge "$CONFIG"
wait_for_more 'total(.sent)' 1000
stop_weir
[[ ! -e $WEIR_SOCKET ]] || fail "the socket was left behind"

# After kill -9 the control socket and the devices' sockets are all stale.
write_config "net_vhost0,iface=$WORK/vhost.sock" "$(memif 0 server)" "rate = 50 kpps"
start_weir "$CONFIG"
stop weir KILL || true
[[ -S $WEIR_SOCKET && -S $WORK/memif.sock && -S $WORK/vhost.sock ]] || fail "expected stale sockets"
start_weir "$CONFIG"
take_stats
stop_weir
