#!/usr/bin/env bash
# The command line, what a failure to start says, and the final counts as text.
source tests/e2e/forwarder_lib.sh

weir() {
    timeout "$DEADLINE" "$WEIR" "$@"
}

expect_error 0 "^weir [0-9]+\.[0-9]+" weir --version
expect_error 0 "--idle" weir --help
expect_error 0 '^\.TH WEIR 8' weir --man
expect_error 2 "expected CONFIG" weir
expect_error 2 "did you mean .--no-huge" weir --nohuge x.ini
expect_error 2 "absent.ini" weir "$WORK/absent.ini"

# The memif driver must find our munmap, not the C library's (dataplane/devices/grace.h).
expect_error 0 " T munmap" nm --dynamic "$WEIR"

write_config net_null1,no-rx=1 "$SINK"
expect_error 2 "not a list of CPUs" weir --cpu 1- "$CONFIG"
expect_error 2 "needs hugepages" weir --no-huge --capture "$CONFIG"
expect_error 3 "CPU 1023 is not available.*--cpu" weir --no-huge --cpu 1023 "$CONFIG"
expect_error 3 "is not a socket" weir --no-huge --socket "$CONFIG" "$CONFIG"
[[ -s $CONFIG ]] || fail "the file in the socket's place was harmed"
if ! grep -qsv '^0$' /sys/kernel/mm/hugepages/*/free_hugepages; then
    expect_error 3 "no hugepages.*nr_hugepages.*--no-huge" weir "$CONFIG"
fi

expect_start_error() {
    write_config "${@:3}"
    expect_error "$1" "$2" weir --no-huge "$CONFIG"
    [[ ! -e $WEIR_SOCKET ]] || fail "the socket was left behind"
}

expect_start_error 2 "ini:[0-9]+: .*net_null0" net_null0 "$SINK"
expect_start_error 3 "no PCI device ffff:ff:1f.7" ffff:ff:1f.7 "$SINK"
expect_start_error 3 "port out: DPDK could not create net_nothing0" net_null1 net_nothing0
expect_start_error 3 "port in: .*start its server first" "$(memif 0 client)" "$SINK"
IN_KEYS="rx-queues = 2" expect_start_error 3 "has only 1" "$(endless_source)" "$SINK"
printf '[port lonely]\nbuffer = 8\n' >"$CONFIG"
expect_error 2 "ini:1: port lonely: it has no device" weir --no-huge "$CONFIG"

# A port that forwards to itself, one that passes straight through, and one that only transmits.
frames write "$WORK/offered.pcap" 1000
cat >"$CONFIG" <<END
[port mirror]
device = net_pcap0,rx_pcap=$WORK/offered.pcap,tx_pcap=$WORK/mirrored.pcap
forward = mirror
buffer = 1000

[port near]
device = net_pcap1,rx_pcap=$WORK/offered.pcap
forward = far

[port far]
device = net_pcap2,rx_pcap=$WORK/offered.pcap,tx_pcap=$WORK/passed.pcap
END
start weir "$WEIR" --no-huge --idle "$CONFIG"
wait_until weir_is_ready
wait_for_stats '[.ports[] | .received, .transmitted] == [1000, 1000, 1000, 0, 1000, 1000]'
expect_stats 'port("mirror") | .rate_bps == .link.speed_bps and .rate_bps > 0'
stop weir INT || fail "the forwarder exited with status $?"
for line in "committed: offered 1000, sent 1000, queued 0" "mbufs returned to their pools" \
    "port far: received 1000, transmitted 1000; lost outside a buffer: no_forward 1000"; do
    grep -q "$line" "$WORK/weir.log" || fail "the final counts lack \"$line\""
done
for file in mirrored passed; do
    [[ $(frames check "$WORK/$file.pcap") == "$(frames check "$WORK/offered.pcap")" ]] ||
        fail "$file.pcap differs from what was offered"
done

# Jumbo frames cross whole where the MTU allows, and are counted where it does not.
frames write "$WORK/jumbo.pcap" 500 0 9014
for mtu in 9000 1500; do
    write_config "net_pcap0,rx_pcap=$WORK/jumbo.pcap" "net_pcap1,tx_pcap=$WORK/out.pcap" "mtu = $mtu"
    start_weir "$CONFIG" --idle
    wait_for_stats 'port("in").received == 500 and total(.queued) == 0'
    stop_weir
    expect_delivery "$WORK/out.pcap" 9014
    expect "$WORK/final.json" "port(\"in\").outside.oversize as \$long |
        total(.offered) + \$long == 500 and if $mtu == 9000 then \$long == 0 else \$long > 300 end"
done
