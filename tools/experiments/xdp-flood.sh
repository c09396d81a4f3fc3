#!/bin/bash
# Committed loss under an excess flood that outruns the forwarder, with and without kernel-drop.
# shellcheck source=tools/experiments/lib.sh
. "${0%/*}/lib.sh"

heading "An excess flood on an XDP port (weirgen)"
xdp_around_weirgen
need_two_cpus
say "weirgen sends as fast as it can over a veth, and 1 packet in 500 is committed. One sender" \
    "cannot outrun the forwarder, so the forwarder shares its CPU with seven busy processes."
echo
write_config xdp:lan0 xdp:wan0 <<'END'
rate = 10 kpps
buffer = 1024
[class voice]
dscp = EF
load = 0.5
[class data]
excess-dscp = CS1
threshold = 64
excess-load = 249.5
[traffic]
packet-size = 64
END

for setting in off on; do
    start_weir "$CONFIG"
    change "lan.kernel-drop=$setting"
    for rival in {1..7}; do
        start "rival$rival" taskset -c "$WEIR_CPU" timeout "$DEADLINE" sha256sum /dev/zero
    done
    start_weirgen --time 5
    sleep 5
    finish_weirgen
    for rival in {1..7}; do
        stop "rival$rival" || true
    done
    stop_weir
    jq -s "$JQ_WORDS"'(.[0] | port("wan") | class("voice").committed) as $voice |
        {setting: $setting, flood: (.[0].rate_pps / 1000 | round), offered: $voice.offered,
         lost: $voice.lost, loss: $voice.loss,
         in_ring: (.[1] | port("lan").xdp | class("voice").committed.ring_lost),
         excess_in_ring: (.[1] | port("lan").xdp | class("data").excess.ring_lost),
         in_kernel: (.[1] | total(.dropped.kernel))}' \
        --arg setting "$setting" "$WORK/sink.json" "$WORK/final.json" >"$WORK/$setting.json"
done

{
    printf 'kernel-drop\tkpps\tcommitted\tlost\tloss\tlost in ring\texcess in ring\texcess in kernel\n'
    jq -r '[.[]] | @tsv' "$WORK/off.json" "$WORK/on.json"
} | table
off=$(figure "$WORK/off.json" .loss)
claim "without kernel-drop, the flood costs over 1% of committed traffic" \
    "$off > 0.01"
claim "kernel-drop makes that loss at least 10 times lower" \
    "$(figure "$WORK/on.json" '([.lost, 1] | max) / .offered') * 10 <= $off"
conclude
