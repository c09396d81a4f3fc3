# shellcheck shell=bash
# A QEMU guest with two PCI NICs and an IOMMU, between the hosts of two network namespaces.
source tests/e2e/lib.sh
DEADLINE=120
need_root

# The guest's files, to which a test adds.
ROOT=$WORK/root
mkdir -p "$ROOT"/{bin,dev,etc,proc,run,sys,tmp,usr,var}
ln -s usr/lib usr/lib64 "$ROOT"
ln -s ../run "$ROOT/var"
cp /bin/busybox "$ROOT/bin"
cp -r tests/nic/init "$BUILD/nic/modules" "$ROOT"

outside='' lan='' wan=''
add_namespace outside
add_namespace lan
add_namespace wan

passed() {
    echo "ok: $*"
}

console_shows() {
    is_running weir || fail "the guest has stopped"
    grep -aqE -- "$1" "$WORK/weir.log"
}

# plug NAMESPACE TAP ADDRESS
plug() {
    ip -n "$outside" link set "$2" netns "$1"
    ip -n "$1" address add "$3/24" dev "$2"
    ip -n "$1" link set "$2" mtu 9000 up
}

# boot NIC SCRIPT [KERNEL-WORDS]: the guest's first process goes on with that script. QEMU goes by
# the name `weir`, and its console is weir.log, so that the functions of e2e/lib.sh work. Its second
# serial port is $requests and $replies.
boot() {
    cp "$2" "$ROOT/script"
    (cd "$ROOT" && find . | cpio --quiet --create --format newc) >"$WORK/initrd"
    mkfifo "$WORK"/{console,control.in,control.out,monitor.in,monitor.out}
    # shellcheck disable=SC2034
    exec {console}<>"$WORK/console" {requests}<>"$WORK/control.in" {replies}<>"$WORK/control.out"
    : >"$WORK/weir.log"
    ip netns exec "$outside" qemu-system-x86_64 -accel tcg -M q35 -cpu max -m 1024 -nodefaults \
        -display none -no-reboot -device intel-iommu,intremap=on \
        -serial stdio -serial "pipe:$WORK/control" -monitor "pipe:$WORK/monitor" \
        -kernel "$BUILD/nic/vmlinuz" -initrd "$WORK/initrd" \
        -append "console=ttyS0 quiet panic=-1 no_timer_check intel_iommu=on ${3:-}" \
        -virtfs local,path=/usr,mount_tag=usr,security_model=none,readonly=on,multidevs=remap \
        -netdev tap,id=lan,ifname=lan0,script=no,downscript=no \
        -netdev tap,id=wan,ifname=wan0,script=no,downscript=no \
        -device "$1,netdev=lan,addr=5,romfile=" -device "$1,netdev=wan,addr=6,romfile=" \
        <&"$console" >>"$WORK/weir.log" 2>&1 &
    pids[weir]=$!
}

plug_hosts() {
    plug "$lan" lan0 198.18.0.1
    plug "$wan" wan0 198.18.0.2
}

ping_wan() {
    ip netns exec "$lan" ping -q -W 5 "$@" 198.18.0.2 >"$WORK/ping.log"
}

is_listening() {
    [[ -n $(ip netns exec "$wan" ss -Hltn "sport = $1") ]]
}
