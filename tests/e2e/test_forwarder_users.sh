#!/usr/bin/env bash
# An ordinary user can run the forwarder, and another user cannot control it.
source tests/e2e/forwarder_lib.sh
need_root

owner=65534 stranger=65533
write_config "$(endless_source)" "$SINK" "rate = 50 kpps"
cp "$WEIR" "$WORK/weir"
WEIR=$WORK/weir
chown -R "$owner" "$WORK"
chmod 755 "$WORK"
WEIR_PREFIX=(setpriv --reuid "$owner" --regid "$owner" --clear-groups)
start_weir "$CONFIG"
wait_for_stats 'total(.sent) > 0'

ask_as() {
    echo '{"version": 1, "request": "set", "assignments": ["out.buffer=77"]}' >"$WORK/request.json"
    setpriv --reuid "$1" --regid "$1" --clear-groups \
        socat -t "$DEADLINE" - "UNIX-CONNECT:$WEIR_SOCKET" <"${2:-$WORK/request.json}"
}

expect_error 1 "Permission denied" ask_as "$stranger"

# The forwarder checks for itself too, in case someone opens the socket's mode up.
chmod 666 "$WEIR_SOCKET"
expect_error 0 "only the forwarder's owner" ask_as "$stranger" /dev/null
ask_as "$stranger" >/dev/null 2>&1 || true
expect_stats 'port("out").buffer == 64'

ask_as "$owner" >/dev/null
expect_stats 'port("out").buffer == 77'
stop_weir
