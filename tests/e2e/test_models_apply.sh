#!/usr/bin/env bash
# size --apply takes the running forwarder to the sized setting, from wherever it is.
source tests/e2e/lib.sh

sed 's/^\[port out\]/&\ndevice = net_null0,no-rx=1/' configs/paper-bergida-shavitt.ini >"$WORK/weir.ini"
"$BUILD/weirctl" size "$WORK/weir.ini" -o "$WORK/sized.ini" --json >"$WORK/size.json"
buffer=$(jq '.ports[0].buffer' "$WORK/size.json")
threshold=$(jq '.ports[0].classes[0].threshold' "$WORK/size.json")

start_weir "$WORK/weir.ini"
expect_stats "port(\"out\").buffer != $buffer"
"$BUILD/weirctl" size "$WORK/sized.ini" --apply --json >"$WORK/size.json"
expect "$WORK/size.json" '.applied'
expect_stats "port(\"out\") | .buffer == $buffer and class(\"high\").threshold == $threshold"
stop_weir
