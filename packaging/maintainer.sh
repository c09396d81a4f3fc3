#!/bin/sh
# The package's postinst and prerm. Installing starts and restarts nothing: a forwarder is in the
# path of live traffic, so the operator chooses the moment.
set -e
if [ -n "${DPKG_ROOT:-}" ] || [ ! -d /run/systemd/system ]; then
    exit 0
fi
case $1 in
configure) systemctl daemon-reload || true ;;
remove) systemctl disable --now weir.service || true ;;
esac
