#!/usr/bin/env bash
# What the commands that read traces do with their files, and what replay says of its answer.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
stored=$PWD/tests/stored
PATH=$(realpath "$BUILD"):$PATH
cd "$WORK"

printf '[port wan]\nrate = 1 Mbit/s\nbuffer = 4\n[class data]\nmax-loss = 0.5\n' >wan.ini
seq 0.001 0.001 0.1 >trace.txt

# No command overwrites what it reads, under whatever name; size may rewrite its config.
cat wan.ini trace.txt >inputs
ln trace.txt linked.txt
expect_error 2 'trace.txt: is also the output' weirctl fit wan.ini trace.txt -o linked.txt
expect_error 2 'wan.ini: is also the output' weirctl report wan.ini -o ./wan.ini
expect_error 2 'standard input: is also the output' weirctl replay wan.ini - -o linked.txt <trace.txt
cat wan.ini trace.txt | cmp - inputs
printf 'load = 0.5\n' | cat wan.ini - >sized.ini
weirctl size sized.ini -o sized.ini >/dev/null

echo earlier >log
weirctl fit wan.ini trace.txt -o /dev/stdout >>log 2>/dev/null
[[ $(head -n 2 log) == earlier$'\n''{"format"'* ]] || fail "-o /dev/stdout did not append"
tail -n +2 log | jq empty || fail "a summary followed the fit"
weirctl size sized.ini -o - 2>/dev/null | cmp - sized.ini
weirctl replay wan.ini trace.txt -o out.pcap >/dev/null 2>&1
weirctl replay wan.ini trace.txt -o - 2>/dev/null | cmp - out.pcap

if ((EUID == 0)); then
    chown 1:2 out.pcap
    chmod 640 out.pcap
    setfacl -m u:3:rw out.pcap 2>/dev/null || echo "skipped: access lists, which are not to be had here"
    access() { stat -c '%u %g %a' out.pcap && { getfacl -n out.pcap 2>/dev/null || true; }; }
    before=$(access)
    weirctl replay wan.ini trace.txt -o out.pcap >/dev/null 2>&1
    [[ $(access) == "$before" ]] || fail "a rewritten file lost its owner, group or access list"
else
    echo "skipped: keeping a file's group, which needs root"
fi

# A signal leaves no partial file. More than a window of input gets the run under way.
mkfifo pipe
weirctl replay wan.ini pipe -o cut.pcap >/dev/null 2>&1 &
pids[replay]=$!
exec 3>pipe
seq 1 200000 >&3
has_partial_file() { compgen -G 'cut.pcap*' >/dev/null; }
wait_until has_partial_file
kill -TERM "${pids[replay]}"
wait "${pids[replay]}" && fail "the signal did not end the run"
unset 'pids[replay]'
exec 3>&-
has_partial_file && fail "a partial file was left"

weirctl report wan.ini - -o page.html <trace.txt >/dev/null 2>&1
expect_error 2 'is for a trace' weirctl fit wan.ini --direction in -o x.fit

# Recorded TCP cannot slow down, which matters only where the port hurts it.
{ echo time,protocol,length && sed 's/$/,TCP,1514/' trace.txt; } >tcp.csv
expect_error 0 'is 100.0% TCP.*slowing down' weirctl replay wan.ini tcp.csv
sed 's/1 Mbit/100 Mbit/' wan.ini >fast.ini
weirctl replay fast.ini tcp.csv --json 2>said.txt >replay.json
grep warning said.txt && fail "a warning of TCP that nothing hurt"
expect replay.json '.ports[0] | (.duration_s - 0.09912304 | fabs) < 1e-8 and (.use - 0.12413 | fabs) < 1e-4'

# A stored recording keeps each packet's flow, ECN and subscriber; one without them is not guessed at.
weirctl replay "$stored/1.1/recording.ini" "$stored/1.1/recording.txt" --json 2>said.txt >replay.json
[[ ! -s said.txt ]] || fail "a recording was not read as it is: $(cat said.txt)"
expect replay.json '.ports[0] | .classes[0].committed.marked == 2 and
    ([.subscribers.subscribers[] | {(.name): .sent}] | add) == {"flat #12, rear": 3, "shop": 6, "default": 3}'
expect_error 0 'flat #12, rear' weirctl replay "$stored/1.1/recording.ini" "$stored/1.1/recording.txt"
expect_error 2 'does not say whose each packet is' weirctl replay "$stored/1.1/recording.ini" trace.txt
weirctl fit "$stored/1.1/recording.ini" trace.txt -o x.fit >/dev/null 2>&1
