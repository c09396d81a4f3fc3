#!/usr/bin/env bash
# run.sh SECONDS: seeds each fuzzer with good input, and runs it. `make fuzz` builds them.
set -euo pipefail
cd "$(dirname "$0")/../.."
corpus=$BUILD/fuzz/corpus
mkdir -p "$corpus"/{frame,config,trace,fit,request,subscribers}

for config in configs/*.ini; do
    { grep -v '^match' "$config" && echo '# @wan.buffer=99'; } >"$corpus/config/${config##*/}"
done
printf 'title\nTime (ms);Length;Class;Colour\n0,5;60;"voice";excess\n1e1;1514\n' >"$corpus/trace/table"
printf '0 60 video # note\n0.25\t590\tbulk\tcommitted\n' >"$corpus/trace/plain"
printf 'No.,Time,Source,udp.srcport,Protocol,len,DSCP,Info\n1,"Mar  2, 2024 23:59:59.5 CET",10.0.0.1,53,TCP,3000,EF,a, b\n' >"$corpus/trace/export"
printf '# sec usec len flow ecn\n5 999999 60 a 2\n6 1 70 b CE\n' >"$corpus/trace/split"
printf 'Date\tTime\tdir\tvlan.id\n01/02/2024\t11:59:59.5 PM\tout\t7\n' >"$corpus/trace/dated"
"$BUILD/bench-capture" 4 64 >"$BUILD/fuzz/mixed.pcap"
head -c 500 "$BUILD/fuzz/mixed.pcap" >"$corpus/trace/pcap"
printf '\n\r\r\n\f\0\0\0M<+\x1a\1\0\0\0\x14\0\0\0\1\0\0\0\0\0\0\0\x14\0\0\0' >"$corpus/trace/pcapng"
head -c 100 "$BUILD/fuzz/mixed.pcap" | tail -c 60 >"$corpus/frame/plain"
seq 0 0.0007 0.05 | "$BUILD/weirctl" fit configs/wan-voice-video-data.ini - -o "$corpus/fit/plain" >/dev/null 2>&1
echo '{"version":1,"request":"set","assignments":["wan.buffer=1"]}' >"$corpus/request/set"
echo '{"version":1,"request":"apply","config":"[port a]","origin":"x"}' >"$corpus/request/apply"
echo '{"version":1,"request":"record-read","port":"a","packets":1,"offset":0,"stop":true}' >"$corpus/request/record"
cp configs/small-isp.csv tests/stored/1.1/subscribers.csv "$corpus/subscribers"
printf 'Circuit ID,Parent Node,ID,IPv4,Download Min,Upload Min,Download Max,Upload Max\n1,a,,192.0.2.1,1,1,2,2\n' \
    >"$corpus/subscribers/libreqos"

failed=0
for name in frame config trace fit request subscribers; do
    log=$BUILD/fuzz/$name.log
    if "$BUILD/fuzz/fuzz_$name" -max_total_time="$1" -timeout=20 -close_fd_mask=2 \
        -artifact_prefix="$BUILD/fuzz/$name-" "$corpus/$name" >"$log" 2>&1; then
        printf 'ok    %-8s %s\n' "$name" "$(grep '^Done' "$log")"
    else
        printf 'FAIL  %-8s see %s\n' "$name" "$log"
        failed=1
    fi
done
exit "$failed"
