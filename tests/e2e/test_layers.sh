#!/usr/bin/env bash
# Includes point one way, as docs/architecture.md says, and the docs keep up with the code.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# only_includes FOLDER PATTERN: what it takes from this project must match.
only_includes() {
    [[ -d $1 ]] || fail "there is no $1"
    if grep -rE '^#include "' "$1" | grep -vE "#include \"($2)"; then
        fail "$1 may include only $2"
    fi
}

only_includes model 'model/'
only_includes dataplane 'dataplane/'
only_includes dataplane/base 'dataplane/base/'
only_includes dataplane/engine 'dataplane/(engine/|base/util.h)'
only_includes dataplane/xdp 'dataplane/(base|engine|packet|measure|config|protocol|xdp)/'
for folder in dataplane/{packet,config,protocol}; do
    only_includes "$folder" 'dataplane/(base|engine|packet|measure|config|protocol)/'
done
only_includes control 'control/|model/weir_model.h|dataplane/(base|engine|packet|measure|config|protocol)/'
if grep -rl '#include <rte_' model control dataplane/{base,engine,packet,config,protocol}; then
    fail "those files must not need DPDK"
fi

keys=$(grep -oP '(PORT\(|CLASS\(|TRAFFIC\(|\.name = )"\K[a-z-]+' dataplane/config/keys.c)
for key in $keys; do
    grep -qE "^\|[^|]*\`$key\`" docs/config.md || fail "docs/config.md lacks the key $key"
done

for page in README.md docs/*.md; do
    while IFS='#' read -r file anchor; do
        target=$(dirname "$page")/${file:-$(basename "$page")}
        [[ -e $target ]] || fail "$page links to $file, which does not exist"
        [[ -z $anchor ]] || sed -n 's/^#\+ //p' "$target" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-' |
            grep -x -- "$anchor" >/dev/null || fail "$page links to $file#$anchor, which does not exist"
    done < <(grep -oP '\]\(\K(?!https?:)[^)]+' "$page")
done
