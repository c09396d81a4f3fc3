#!/usr/bin/env bash
# What users stored with a release opens whole in every later one. Each release that changes a
# format adds a folder to tests/stored, whose files are never edited.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
cd tests/stored/1.0

"$BUILD/weirctl" replay wan.ini recording.txt --json >"$WORK/replay.json"
expect "$WORK/replay.json" '[accounts | [.offered, .sent]] == [[80, 73], [0, 0], [123, 112], [197, 59]]'

# A better model may predict otherwise from the same fit, but the traffic in it is the recording's.
"$BUILD/weirctl" predict wan.ini --traffic traffic.fit --json >"$WORK/predict.json"
expect "$WORK/predict.json" 'port("wan") | class("data").excess |
    .method == "fitted" and (.load - 0.812 | fabs) < 0.02 and .loss > 0.701 / 1.5 and .loss < 0.9'

# The same recording, fitted with peaks and with colours that split apart.
"$BUILD/weirctl" predict wan.ini --traffic ../1.1/peaks.fit --json >"$WORK/peaks.json"
expect "$WORK/peaks.json" 'port("wan") | class("data") |
    (.excess.load - 0.812 | fabs) < 0.02 and (.excess.loss - 0.701 | fabs) < 0.02 and
    (.committed.loss - 0.089 | fabs) < 0.03'
