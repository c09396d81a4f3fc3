#!/bin/bash
# XDP ports that are set up wrongly, wanted twice, or left behind by a crash.
# shellcheck source=tests/e2e/lab_lib.sh
. tests/e2e/lab_lib.sh

xdp_between_hosts
ip -n "$box" address add 198.18.0.9/24 dev lan0
write_config xdp:lan0 xdp:wan0 </dev/null

# refused PATTERN [SED-SCRIPT]: another forwarder, on the config so changed, does not start.
refused() {
    sed "${2:-}" "$CONFIG" >"$WORK/other.ini"
    expect_error 3 "$1" timeout "$DEADLINE" "${WEIR_PREFIX[@]}" "$WEIR" --no-huge --name other \
        --socket "$WORK/other.sock" "$WORK/other.ini"
}

refused 'no interface "absent0"' s/wan0/absent0/
refused 'not an Ethernet interface' s/wan0/lo/
refused 'ethtool -L lan0 rx 1' '/lan0/a rx-queues = 2'
! has_xdp_program lan0 || fail "a failed start left the program attached"

ip -n "$box" link set lan0 mtu 9000
ip -n "$left" link set a0 mtu 9000
refused 'XDP on lan0, whose MTU is 9000'
refused "peer must not have a jumbo MTU" '/lan0/a mtu = 1500'
ip -n "$box" link set lan0 mtu 1500
ip -n "$left" link set a0 mtu 1500

# Someone else's program is left alone.
echo '__attribute__((section("xdp"))) int pass(void *frame) { return 2; }' |
    clang -target bpf -O2 -x c -c - -o "$WORK/pass.o"
ip -n "$box" link set wan0 xdp object "$WORK/pass.o" section xdp 2>/dev/null
refused 'another XDP program'
has_xdp_program wan0 || fail "another's program was removed"
ip -n "$box" link set wan0 xdp off

# The warning's own command mends the offload.
ip netns exec "$left" ethtool -K a0 tx on >/dev/null
start_weir "$CONFIG"
mend="ip netns exec $left ethtool -K a0 tx off"
grep -qF "run \`$mend\`" "$WORK/weir.log" || fail "no warning about the offload"
! grep b0 "$WORK/weir.log" || fail "a warning about the sound end"
$mend >/dev/null

refused 'lan0 is in use'
wait_until reaches "$left" 198.18.0.2

# After a crash the interface is the host's again, and the next forwarder clears up. That one runs
# from an installed layout.
stop weir KILL || true
has_xdp_program lan0 || fail "the crash left nothing to clear up"
wait_until reaches "$left" 198.18.0.9
install -D "$WEIR" "$WORK/usr/bin/weir"
WEIR=$WORK/usr/bin/weir
refused 'weir.bpf.o is in neither'
install -D "$BUILD/weir.bpf.o" "$WORK/usr/lib/weir/weir.bpf.o"
start_weir "$CONFIG"
grep -q 'removed the XDP program' "$WORK/weir.log" || fail "no word of the stale program"
! grep ethtool "$WORK/weir.log" || fail "the mended offload still draws a warning"
wait_until reaches "$left" 198.18.0.2
stop_weir
! has_xdp_program lan0 || fail "the program stayed attached"
