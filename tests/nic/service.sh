#!/usr/bin/env bash
# Installs Weir in the guest and runs its unit under systemd, first with vfio and then on kernel
# interfaces.
source tests/nic/lib.sh

UNITS=$ROOT/etc/systemd/system

# The guest has the host's units, and needs none of them but the journal.
install_system() {
    make -s install BUILD="$(realpath --relative-to . "$BUILD")" DESTDIR="$ROOT" PREFIX=/opt/weir \
        UNITDIR=/etc/systemd/system >"$WORK/make.log"
    mkdir -p "$ROOT"/etc/{weir,default,systemd/system-generators} "$ROOT/var/tmp"
    local file
    for file in /usr/lib/systemd/system/{sysinit,basic,sockets,timers,local-fs}.target.wants/*; do
        [[ ! -e $file || $file == */systemd-journald* ]] || ln -sf /dev/null "$UNITS/${file##*/}"
    done
    for file in /usr/lib/systemd/system-generators/*; do
        ln -s /dev/null "$ROOT/etc/systemd/system-generators/${file##*/}"
    done
    printf '[Journal]\nForwardToConsole=yes\n' >"$ROOT/etc/systemd/journald.conf"
    echo root:x:0:0::/:/bin/sh >"$ROOT/etc/passwd"
    echo root:x:0: >"$ROOT/etc/group"
    printf '%032d\n' 1 >"$ROOT/etc/machine-id"
    echo WEIR_OPTIONS=--idle >"$ROOT/etc/default/weir"
    cp tests/nic/weir.ini "$ROOT/etc/weir"
}

# guest COMMAND: gives its output and its status.
guest() {
    local line
    echo "$1" >&"$requests"
    while read -r -t "$DEADLINE" line <&"$replies"; do
        [[ $line != "status "* ]] || return "${line#status }"
        echo "$line"
    done
    fail "the guest does not answer: $1"
}

edit_config() {
    guest "sed -i '$1' /etc/weir/weir.ini"
}

unit_has() {
    [[ $(guest "systemctl show weir --property ${1%=*}") == "$1" ]]
}

guest_stats_show() {
    guest "weirctl stats --json" >"$WORK/stats.json"
    expect "$WORK/stats.json" "balanced and ($1)"
}

echo "== systemd"
install_system
boot e1000e tests/nic/guest_systemd.sh
wait_until console_shows "systemd is up"
plug_hosts

guest "bind_nic 5 vfio-pci; bind_nic 6 vfio-pci; echo 128 >/proc/sys/vm/nr_hugepages"
edit_config '/^pushout/a follow-link = on'
guest "systemctl start weir" || fail "the unit does not start"
guest_stats_show 'port("wan").buffer == 64'
wait_until ping_wan -c 1
passed "the unit starts with vfio, and is ready when it says so"

console_shows "port lan: its device cannot take its link down" || fail "no word of follow-link"
passed "a NIC that cannot follow a link is named"

edit_config 's/^buffer .*/buffer = 48/'
guest "systemctl reload weir" || fail "a reload fails"
edit_config 's/^buffer .*/buffer = many/'
! guest "systemctl reload weir" >/dev/null || fail "a bad config is reloaded"
guest_stats_show 'port("wan").buffer == 48'
passed "a reload applies a good config, and leaves a bad one"

! guest "systemctl restart weir" >/dev/null || fail "the unit starts with a bad config"
unit_has ExecMainStatus=2 || fail "a bad config does not give status 2"
unit_has SubState=failed || fail "a bad config is tried again"
passed "a bad config is not tried again"

edit_config 's/^buffer .*/buffer = 64/'
guest "systemctl start weir"
guest "bind_nic 6 none"
wait_until console_shows "port wan: its device was removed"
wait_until console_shows "weir.service: Main process exited, code=exited, status=3"
wait_until console_shows "0000:00:06.0 is bound to no driver"
guest "bind_nic 6 vfio-pci"
wait_until unit_has SubState=running
wait_until ping_wan -c 1
passed "when a NIC is taken away the forwarder stops, and it returns with the NIC"

guest "systemctl stop weir; bind_nic 5 e1000e; bind_nic 6 e1000e"
guest "ip link set eth0 up; ip link set eth1 up"
ip -n "$lan" link set lan0 mtu 1500
ip -n "$wan" link set wan0 mtu 1500
edit_config '/^mtu/d; /^follow/d; s/= 00:05.0/= xdp:eth0/; s/= 0000:00:06.0/= net_af_packet0,iface=eth1/'
guest "systemctl start weir" || fail "the unit does not start on kernel interfaces"
wait_until ping_wan -c 1
start server ip netns exec "$wan" iperf3 --server
wait_until is_listening 5201
timeout "$DEADLINE" ip netns exec "$lan" iperf3 --client 198.18.0.2 --reverse --bytes 2M \
    >"$WORK/client.log"
guest_stats_show 'port("wan") | .received > 1400 and .outside.oversize == 0'
console_shows "GRO on eth1 .* is off while Weir runs" || fail "no word of GRO"
console_shows "eth0 strips VLAN tags" || fail "no word of XDP's VLAN tags"
! console_shows "eth1 strips VLAN tags" || fail "AF_PACKET keeps VLAN tags, and is said not to"
passed "XDP and AF_PACKET carry TCP on the kernel's driver, within the unit's limits"

guest "systemctl stop weir"
unit_has Result=success || fail "the unit does not stop cleanly"
guest "ethtool -k eth1" | grep "generic-receive-offload: on" >/dev/null || fail "GRO was left off"
guest "journalctl --sync; journalctl --unit weir --lines 5" | grep "all .* mbufs returned" >/dev/null ||
    fail "mbufs are missing"
passed "the unit stops cleanly"
