#include "control/trace/replay.h"
#include "dataplane/base/input.h"
#include "tests/fuzz/sample_port.h"

/* Text traces, pcap and pcapng. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    struct input input;
    struct engine_stats stats;
    input_from_memory(&input, "fuzz", data, size);
    struct trace *trace = trace_from_input(&input, sample_port(), &error);
    const bool replayed = trace && replay_trace(sample_port(), trace, NULL, &stats, &error);
    trace_close(trace);
    require(replayed || strncmp(error.text, "fuzz:", 5) == 0);
    for (uint32_t lane = 0; replayed && lane < MAX_LANES; lane++) {
        const struct account *account = &stats.classes[mark_class(lane)].colours[mark_colour(lane)];
        require(account->offered == account->sent + account_drops(account));
    }
    return 0;
}
