#!/usr/bin/env bash
# Includes point one way, as docs/architecture.md says, and the docs keep up with the code.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# Each folder may include itself and those before it.
DATAPLANE=(base engine packet measure config protocol xdp devices poll daemon)
CONTROL=(traffic run predict size compare tune import output cli commands)
PORTABLE='dataplane/(base|engine|packet|measure|config|protocol)/'

# only_includes FOLDER PATTERN: what it takes from this project must match.
only_includes() {
    [[ -d $1 ]] || fail "there is no $1"
    if grep -rE '^#include "' "$1" | grep -vE "#include \"($2)"; then
        fail "$1 may include only $2"
    fi
}

# in_order TOP ALSO FOLDER...
in_order() {
    local top=$1 allowed=$2 folder
    for folder in "${@:3}"; do
        allowed+="|$top/$folder/"
        only_includes "$top/$folder" "$allowed"
    done
    (($(find "$top" -mindepth 1 -maxdepth 1 -type d | wc -l) == $# - 2)) ||
        fail "$top has a folder with no place in the order"
}

# never PATTERN WHY PATH...
never() {
    if grep -rnE "$1" "${@:3}"; then
        fail "$2"
    fi
}

only_includes model 'model/'
in_order dataplane 'dataplane/base/' "${DATAPLANE[@]}"
in_order control "model/weir_model.h|$PORTABLE" "${CONTROL[@]}"
only_includes dataplane/engine 'dataplane/(engine/|base/util.h)'
never '#include <rte_' 'those files must not need DPDK' \
    model control dataplane/{base,engine,packet,measure,config,protocol}
never '#include (<jansson|"dataplane/base/options)' 'logic takes structs and gives structs' \
    control/{run,predict,size,compare,tune}
never '\b([cm]alloc|must_[a-z_]+|free|f?printf|f?puts|pthread_[a-z_]+|rte_spinlock_[a-z_]+)\(' \
    'a polling core takes no lock, and allocates and prints nothing' dataplane/poll

# Which file calls which, from their symbols.
find model dataplane control -name '*.c' ! -name '*.bpf.c' | sed "s|^|$BUILD/obj/|; s|c\$|o|" |
    xargs nm -A -g -P | awk '$3 == "U" { uses[$1 " " $2] } $3 != "U" { home[$2] = $1 }
        END { for (use in uses) if (split(use, part) && part[2] in home) print part[1], home[part[2]] }' |
    tsort >/dev/null || fail "those files call each other in a ring"

keys=$(grep -oP '(PORT\(|CLASS\(|TRAFFIC\(|\.name = )"\K[a-z0-9-]+' dataplane/config/keys.c)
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
