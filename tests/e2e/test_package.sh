#!/usr/bin/env bash
# Installs the Debian package under a root of its own, and does the main job from there.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
command -v dpkg >/dev/null || skip "needs dpkg"

make -s deb BUILD="$(realpath --relative-to . "$BUILD")" >"$WORK/make.log" 2>&1
version=$("$BUILD/weirctl" --version)
root=$WORK/root
mkdir -p "$root/var/lib/dpkg"/{updates,info}
touch "$root/var/lib/dpkg/status"
private_dpkg() {
    PATH=$PATH:/usr/sbin:/sbin dpkg --root "$root" --log /dev/null \
        --force-depends,not-root,script-chrootless "$@" >>"$WORK/dpkg.log" 2>&1
}
private_dpkg --install "$BUILD/weir_${version#* }_"*.deb
cd "$WORK"
PATH=$root/usr/bin:$PATH WEIR=$root/usr/bin/weir

for file in usr/lib/weir/weir.bpf.o usr/share/bash-completion/completions/weirctl usr/share/doc/weir/copyright; do
    [[ -s $root/$file ]] || fail "the package lacks $file"
done
for file in "$OLDPWD"/configs/*; do
    cmp "$file" "$root/usr/share/weir/configs/${file##*/}" || fail "the package lacks $file"
done
diff -r "$OLDPWD/docs" "$root/usr/share/doc/weir/docs" || fail "the package lacks part of the manual"
grep -q '^ExecStart=/usr/bin/weir ' "$root/lib/systemd/system/weir.service" || fail "a wrong unit"
for page in man8/weir.8 man1/weirctl.1 man1/weirgen.1 man5/weir.conf.5; do
    zcat "$root/usr/share/man/$page.gz" | groff -k -man -Tascii -P-cbou 2>/dev/null | grep -i buffer >/dev/null ||
        fail "$page does not render"
done

cat >model.c <<'END'
#include <weir_model.h>
int main(void) { return !weir_status_text(WEIR_OK); }
END
libraries=$(echo "$root"/usr/lib/*/pkgconfig)
read -ra flags < <(PKG_CONFIG_SYSROOT_DIR=$root PKG_CONFIG_LIBDIR=$libraries PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 \
    PKG_CONFIG_ALLOW_SYSTEM_LIBS=1 pkg-config --cflags --libs weir-model)
cc -std=c11 -Wall -Werror model.c "${flags[@]}" -o model
LD_LIBRARY_PATH=${libraries%/*} ./model

sed "s|/tmp/weir-lab.sock|$WORK/lab.sock|" "$root/usr/share/weir/configs/testpmd-lab.ini" >lab.ini
start_weir lab.ini --idle
weirctl size lab.ini --apply --json >size.json
weirgen --no-huge --cpu "$PEER_CPU" --packets 2000 --json lab.ini >sink.json 2>gen.log
# shellcheck disable=SC2016
expect_stats 'total(.offered) == 2000 and total(drops) > 0 and total(.sent) == $sink[0].received and
    port("wan").buffer == $size[0].ports[0].buffer' --slurpfile sink sink.json --slurpfile size size.json
stop_weir

private_dpkg --purge weir
[[ ! -e $root/usr ]] || fail "purging left $(find "$root/usr")"
