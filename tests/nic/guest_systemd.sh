# shellcheck shell=dash
# Hands over to systemd, and takes commands on a serial port. Each answer ends with its status.
PATH=$PATH:/usr/sbin:/opt/weir/bin
export SYSTEMD_PAGER='' SYSTEMD_COLORS=0

take_commands() {
    stty raw -echo
    until [ -S /run/systemd/private ] && systemctl is-active --quiet basic.target; do
        sleep 1
    done
    echo "systemd is up" >/dev/console
    while read -r command; do
        eval "$command" </dev/null
        echo "status $?"
    done
}

take_commands <>/dev/ttyS1 >&0 2>&1 &
exec /usr/lib/systemd/systemd --unit=basic.target --show-status=no
