#!/usr/bin/env bash
# weirctl's command line: help, mistakes, exit statuses, completion, and the files that it writes.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
PATH=$BUILD:$PATH
config=configs/wan-voice-video-data.ini

commands=$(weirctl help | sed -n 's/^  \([a-z]\+\)  .*/\1/p')
(($(wc -w <<<"$commands") >= 21)) || fail "help lists too few commands: $commands"
weirctl man >"$WORK/weirctl.1"
[[ -z $(groff -man -ww -z "$WORK/weirctl.1" 2>&1) ]] || fail "groff objects to the man page"
for command in $commands; do
    weirctl help "$command" >"$WORK/help.txt"
    weirctl "$command" --help | cmp - "$WORK/help.txt"
    (($(wc -L <"$WORK/help.txt") <= 100)) || fail "the help of $command is too wide"
    grep -q "^\.SS \"$command " "$WORK/weirctl.1" || fail "the man page lacks $command"
    # With --version behind it, an example is parsed but not run.
    example=$(tail -n 1 "$WORK/help.txt" | grep -oP "weirctl $command\b[^|>)]*")
    xargs -a <(echo "${example#weirctl} --version") weirctl >/dev/null || fail "bad example: $example"
done

expect_error 2 "did you mean 'predict'" weirctl perdict "$config"
expect_error 2 "did you mean '--output'" weirctl replay "$config" - --outptu x
expect_error 2 'needs CONFIG TRACE' weirctl replay "$config"
expect_error 2 "did not expect 'b'" weirctl check a b
expect_error 2 'needs a value' weirctl stats --socket
expect_error 2 'missing.ini: cannot open it' weirctl check missing.ini
expect_error 2 'choose one, as in --port inside' weirctl replay configs/two-nic-server.ini -
expect_error 3 'no forwarder answers' weirctl stats
expect_error 3 'standard output' bash -c "weirctl check configs/two-nic-server.ini >/dev/full"

# shellcheck source=/dev/null
source <(weirctl completion)
completes() {
    COMP_WORDS=(weirctl "${@:2}") COMP_CWORD=$(($# - 1))
    _weirctl
    [[ ${COMPREPLY[*]} == "$1" ]] || fail "completing '${*:2}' gave '${COMPREPLY[*]}', not '$1'"
}
completes 'replay report' rep
completes --output --socket x replay a.ini --ou
completes '' check co

printf '0 60 voice\n0.001 1514\n' >"$WORK/good.txt"
weirctl replay "$config" "$WORK/good.txt" -o "$WORK/out.pcap" >"$WORK/table.txt"
grep -qP '\x1b' "$WORK/table.txt" && fail "colour codes off a terminal"
script -qec "TERM=xterm NO_COLOR= weirctl replay $config $WORK/good.txt" /dev/null </dev/null >"$WORK/table.txt"
grep -qP '\x1b' "$WORK/table.txt" || fail "no colour codes on a terminal"

# A run that fails leaves the old output as it was, and nothing beside it.
cp "$WORK/out.pcap" "$WORK/kept.pcap"
printf '0 60 voice\n0.001 60 vocie\n' >"$WORK/bad.txt"
expect_error 2 "bad.txt:2: .*'voice'" weirctl replay "$config" "$WORK/bad.txt" -o "$WORK/out.pcap"
cmp "$WORK/out.pcap" "$WORK/kept.pcap"
[[ $(echo "$WORK"/out.pcap*) == "$WORK/out.pcap" ]] || fail "a partial file was left"

printf '3\n2\n1\n' | weirctl replay "$config" - 2>"$WORK/warnings.txt" >/dev/null
[[ $(cat "$WORK/warnings.txt") == *':2: the timestamp steps back'*'(2 packets in all)' ]] ||
    fail "expected one warning, got: $(cat "$WORK/warnings.txt")"
