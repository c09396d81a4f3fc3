#!/usr/bin/env bash
# Installs the Debian packages that are missing from the named groups.
set -euo pipefail

declare -A groups=(
    [weirctl]="gcc make libc6-dev libjansson-dev libpcap-dev zlib1g-dev"
    [build]="gcc make libc6-dev libjansson-dev libpcap-dev zlib1g-dev pkg-config libdpdk-dev
        libbpf-dev libsystemd-dev clang lowdown"
    [test]="dpdk dpdk-dev jq libcmocka-dev iproute2 ethtool iperf3 iputils-ping curl socat
        groff-base dpkg-dev procps acl"
    [lint]="clang-format clang-tidy shellcheck"
    [nic]="dpdk dpdk-dev jq iproute2 qemu-system-x86 busybox-static cpio kmod iperf3
        iputils-ping socat ethtool systemd"
    [fuzz]="clang libclang-rt-dev"
    [deb]="dpkg-dev"
)

missing=()
for group in "$@"; do
    if [[ ! -v groups[$group] ]]; then
        echo "$0: unknown group '$group'; choose from: ${!groups[*]}" >&2
        exit 2
    fi
    for package in ${groups[$group]}; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
done
((${#missing[@]})) || exit 0
mapfile -t missing < <(printf '%s\n' "${missing[@]}" | sort -u)

if ! command -v apt-get >/dev/null; then
    echo "This is not Debian; carrying on as if these were installed: ${missing[*]}" >&2
    exit 0
fi
as_root=()
if ((EUID != 0)); then
    as_root=(sudo)
    if ! command -v sudo >/dev/null; then
        echo "Packages are missing; as root, run: apt-get install ${missing[*]}" >&2
        exit 3
    fi
fi
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
