#!/bin/bash
# The kernel drops only what it may, and every frame is accounted for, in the ring too.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

xdp_around_weirgen
write_config xdp:lan0 xdp:wan0 'kernel-drop = on' <<'END'
rate = 1000 pps
buffer = 2048
[class video]
dscp = AF41
excess-dscp = AF43
threshold = 4
load = 0.2
excess-load = 2
[class signalling]
match = udp dst port 5060
load = 0.1
[class data]
excess-dscp = CS1
threshold = 4
load = 0.1
excess-load = 1
[traffic]
packet-size = 64
END
start_weir "$CONFIG"

# Changes of threshold meanwhile must lose no count.
start_weirgen --packets 5000 --drain 1s
threshold=4
while is_running weirgen; do
    change "video.threshold=$((threshold = threshold % 8 + 1))"
done
finish_weirgen
expect_sink_agrees
expect_stats 'port("wan") | class("video").excess.dropped.kernel > 500'
expect_stats 'port("wan") | all(.classes[].committed; drops == 0)'
# The filter might claim a frame of the class after it.
expect_stats 'port("wan") | class("data").excess.dropped | .kernel == 0 and .threshold > 0'
# shellcheck disable=SC2016
expect_stats '(port("wan").classes | map(total(.offered))) as [$video, $signalling, $data] |
    port("lan").xdp | total(.arrived) == $video and .unclassified.arrived == $signalling + $data'

# flood_while_stopped: 3,000 video frames, of which about 270 are committed, meet a forwarder that
# stands still. Returns once it has read what its ring kept.
flood_while_stopped() {
    wait_for_stats 'total(.queued) == 0'
    local received
    received=$(counter 'port("lan").received')
    kill -STOP "${pids[weir]}"
    run_weirgen --packets 3000 --speed 10 --drain 1ms signalling.load=0 data.load=0 data.excess-load=0
    kill -CONT "${pids[weir]}"
    wait_for_stats "port(\"lan\").received > $received + 500"
}

flood_while_stopped
wait_for_stats 'total(.offered) == 8000 and (port("lan").xdp | total(.ring_lost) == 0)'

# Without the kernel's drops the ring overflows, and the loss is put down to the right class.
in_kernel=$(counter 'total(.dropped.kernel)')
change lan.kernel-drop=off
flood_while_stopped
expect_stats "total(.dropped.kernel) == $in_kernel"
wait_for_stats '(port("lan").xdp | total(.ring_lost)) + total(.offered) == 11000'
expect_stats 'port("lan") | .outside.rx_missed == (.xdp | total(.ring_lost))'
expect_stats 'port("lan").xdp | .unclassified.ring_lost == 0 and
    (class("video") | .committed.ring_lost > 0 and .excess.ring_lost > .committed.ring_lost)'
stop_weir
