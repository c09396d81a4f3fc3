#!/usr/bin/env bash
# Puts Debian's kernel, and the modules that the guest needs in loading order, in the given folder.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
folder=$(realpath -m "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')
apt-get download -qq "$package"
dpkg-deb --extract ./*.deb root
[[ -e root/lib ]] || ln -s usr/lib root/lib
version=$(basename root/lib/modules/*)
depmod --basedir root "$version"

rm -rf "$folder"
mkdir -p "$folder/modules"
modprobe --dirname root --set-version "$version" --show-depends --all \
    virtio_pci 9pnet_virtio 9p vfio_iommu_type1 vfio-pci e1000e |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        cp "$module" "$folder/modules"
        basename "$module"
    done >"$folder/modules/order"
cp root/boot/vmlinuz-* "$folder/vmlinuz"
