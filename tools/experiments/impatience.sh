#!/bin/bash
# Strict priority starves a class, and impatience gives it a share.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

heading "Strict priority against impatience (testpmd)"
say "Video alone offers 1.5 times the port's rate, and bulk 0.5. With impatience = 3, bulk is due" \
    "one service in four."
echo
write_memif_config <<'END'
rate = 5 kpps
buffer = 512
pushout = oldest
[class video]
dscp = AF41
load = 1.5
[class bulk]
reserve = 128
load = 0.5
[traffic]
packet-size = 64
END
start_weir "$CONFIG"
start_bursts
# Until video has built its backlog, bulk still gets a turn.
wait_for_stats 'port("wan") | class("video") | total(drops) > 0'

share() {
    figure "$WORK/$1.json" 'class("bulk").committed.sent / total(.sent) * 1000 | round / 10'
}

measure 3
mv "$WORK/interval.json" "$WORK/strict.json"
change wan.scheduler=impatience bulk.impatience=3
measure 3
mv "$WORK/interval.json" "$WORK/impatience.json"
stop_bursts

{
    printf 'scheduler\tvideo sent\tbulk sent\tbulk share\tbulk loss\n'
    for scheduler in strict impatience; do
        figure "$WORK/$scheduler.json" "[\"$scheduler\", .classes[].committed.sent,
            \"$(share "$scheduler")%\", class(\"bulk\").committed.loss] | @tsv"
    done
} | table
claim "strict priority leaves bulk under 1% of the port" "$(share strict) < 1"
claim "impatience gives it 25%, to within a tenth of that" "$(share impatience) - 25 | fabs <= 2.5"
conclude
