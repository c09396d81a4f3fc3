#!/usr/bin/env bash
# make-deb.sh FOLDER VERSION: packs the tree installed in FOLDER/debian/weir, beside FOLDER.
set -euo pipefail
packaging=$(realpath "$(dirname "$0")")
version=$2
architecture=$(dpkg --print-architecture)
cd "$1"
root=debian/weir

strip --remove-section=.comment --strip-unneeded $root/usr/bin/* $root/usr/lib/*/libweir-model.so.*
gzip -9n $root/usr/share/man/*/*
mv $root/usr/share/doc/weir/{LICENSE,copyright}
install -d -m 755 $root/DEBIAN $root/etc/weir
install -m 755 "$packaging/maintainer.sh" $root/DEBIAN/postinst
install -m 755 "$packaging/maintainer.sh" $root/DEBIAN/prerm
echo 'activate-noawait ldconfig' >$root/DEBIAN/triggers
echo "libweir-model 1 weir (>= $version)" >$root/DEBIAN/shlibs

printf 'Source: weir\n\nPackage: weir\nArchitecture: any\n' >debian/control
libraries=$(dpkg-shlibdeps -O $root/usr/bin/* 2>/dev/null | sed 's/^shlibs:Depends=//')
# DPDK loads its drivers as plug-ins, which the linker does not see.
abi=$(grep -o 'librte-eal[0-9]*' <<<"$libraries" | tr -dc 0-9)
drivers=$(printf ", librte-%s$abi" mempool-ring net-af-packet net-af-xdp net-memif net-null \
    net-pcap net-tap net-vhost net-virtio)

cat >$root/DEBIAN/control <<END
Package: weir
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The Weir project} <${DEBEMAIL:-weir@example.org}>
Installed-Size: $(du -sk $root | cut -f 1)
Depends: $libraries$drivers
Recommends: dpdk, librte-meta-net
Suggests: dpdk-dev
Section: net
Priority: optional
Description: DPDK forwarder whose packet loss can be predicted
 Weir holds each port's packets in one buffer that all classes share, with
 thresholds, pushout and priority scheduling. Its control program sizes that
 buffer from queueing models, applies the result live, and compares measured
 drops with predicted ones.
END
dpkg-deb --root-owner-group -Zgzip --build $root "../weir_${version}_$architecture.deb" >/dev/null
echo "built $(realpath --relative-to "$packaging/.." "../weir_${version}_$architecture.deb")"
