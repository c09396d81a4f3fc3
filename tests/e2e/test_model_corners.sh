#!/usr/bin/env bash
# What simulate, predict and sweep say in cases that are easily got wrong.
source tests/e2e/lib.sh

cd "$WORK"
weirctl=$(cd "$OLDPWD" && realpath "$BUILD/weirctl")
port() { printf '%s\n' '[port p]' 'rate = 100 Mbit/s' 'buffer = 200' "$@" >p.ini; }

port '[class a]' 'load = 0.5' 'max-rate = 0.001 pps'
"$weirctl" simulate p.ini --packets 10k --json >out.json
expect out.json '.ports[0].use == 0'

port '[class a]' 'load = 1.2' 'tcp-transfer = 100 kB'
"$weirctl" simulate p.ini --packets 100k --json >out.json
expect out.json '.ports[0] | .unsettled and (.assumed | contains("never settles"))'

port '[class a]' 'load = 0.4'
"$weirctl" sweep p.ini --scale 0.5..1 --points 2 --json >out.json
expect out.json '.key == "scale" and [.points[].ports[0].classes[0].committed.load] == [0.2, 0.4]'
"$weirctl" sweep p.ini buffer=64 --scale 2 --json >out.json
expect out.json '[.points[].ports[0].classes[0].committed.load] == [0.8]'
expect_error 2 'nothing to vary' "$weirctl" sweep p.ini

# The slowest of twelve nodes is the one to upgrade.
echo 'name,parent,addresses,down-max (Mbit/s)' >people.csv
for i in {1..12}; do
    printf '%s\n' "n$i,,,$((i == 12 ? 1 : 50))" "s$i,n$i,198.19.0.$i,20"
done >>people.csv
port 'subscribers = people.csv' '[class a]' 'load = 0.4'
"$weirctl" predict p.ini --json >out.json
expect out.json '.ports[0].subscribers | .bottleneck.node == "n12" and .nodes[10].name == "n12"'
