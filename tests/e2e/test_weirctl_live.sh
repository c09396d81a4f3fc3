#!/usr/bin/env bash
# The commands that watch and change a running forwarder, with a class name that needs escaping.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
PATH=$BUILD:$PATH

cat >"$WORK/live.ini" <<END
[port lan]
device = $(memif 0 server)
forward = wan
[port wan]
device = net_null0,no-rx=1
rate = 1000 pps
buffer = 32 ; a remark
[class a "b" <c>,\\d]
dscp = EF
load = 0.2
[class bulk]
excess-dscp = CS1
threshold = 8
excess-load = 2
END
start_weir "$WORK/live.ini" --idle
expect_error 1 'no packet arrived' weirctl record --interval 50ms -o "$WORK/none.txt"
[[ ! -e $WORK/none.txt ]] || fail "an empty recording was saved"
start gen weirgen --no-huge --no-sink --cpu "$PEER_CPU" --time 2min "$WORK/live.ini"
wait_for_stats 'port("wan") | class("bulk").excess.dropped.threshold > 50'

weirctl stats | grep -E '^bulk +excess +[1-9]' >/dev/null || fail "stats has no row for the excess"
weirctl top --interval 200ms >"$WORK/top.txt"
grep -qE '^\[#*\.*\|[#.]*\] [0-9]+ of 32' "$WORK/top.txt" || fail "no bar in: $(cat "$WORK/top.txt")"

weirctl record --packets 500 --interval 60 -o "$WORK/sample.txt" >/dev/null
weirctl replay "$WORK/live.ini" "$WORK/sample.txt" --json >"$WORK/replay.json"
expect "$WORK/replay.json" 'total(.offered) == 500 and .ports[0].classes[0].committed.offered > 10
    and .ports[0].classes[1].excess.offered > 300'

weirctl metrics >"$WORK/metrics.txt"
for line in 'weir_dropped_packets_total\{port="wan",class="bulk",colour="excess",reason="threshold"\} [1-9]' \
    'weir_predicted_loss_ratio\{port="wan",class="bulk",colour="excess",method="exact"\} 0\.6' \
    'weir_wait_seconds_count\{port="wan",class="a \\"b\\" <c>,\\\\d"\} [1-9]'; do
    grep -qE "^$line" "$WORK/metrics.txt" || fail "the metrics lack $line"
done
if command -v promtool >/dev/null; then
    promtool check metrics <"$WORK/metrics.txt"
else
    echo "skipped promtool, which is in Debian's prometheus package"
fi

start exporter weirctl metrics --listen 0
wait_until grep -q '^serving http://127.0.0.1:' "$WORK/exporter.log"
url=$(sed -n 's/^serving //p' "$WORK/exporter.log")
port=${url##*:}
exec {silent}<>"/dev/tcp/127.0.0.1/${port%/*}" # a client that says nothing delays no other
scrape() {
    curl --silent --noproxy '*' --max-time "$DEADLINE" -o "$WORK/page.txt" -w '%{http_code}' "$1"
}
[[ $(scrape "${url}x") == 404 ]] || fail "an unknown page was served"

expect_error 2 'above the buffer' weirctl set wan.buffer=4
weirctl show | cmp - "$WORK/live.ini"
weirctl set wan.buffer=4 bulk.threshold=2 >/dev/null
weirctl show -o "$WORK/saved.ini"
grep -qx 'buffer = 4 ; a remark' "$WORK/saved.ini" || fail "show lost the change or the comment"
[[ $(scrape "$url") == 200 ]] || fail "the scrape failed"
grep -qx 'weir_buffer_packets{port="wan"} 4' "$WORK/page.txt" || fail "the scrape missed the change"
weirctl apply "$WORK/live.ini" >/dev/null
expect_stats 'port("wan").buffer == 32'

stop gen KILL || true
stop_weir
[[ $(scrape "$url") == 503 ]] || fail "the exporter hid that the forwarder is gone"
exec {silent}>&-
stop exporter
