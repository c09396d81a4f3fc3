#include "control/run/replay.h"

#include "control/run/run.h"
#include "dataplane/config/derived.h"

bool replay_trace(const struct port_config *port, struct trace *trace, FILE *pcap,
                  struct engine_stats *stats, struct error *error)
{
    struct trace_source from = trace_source(trace, pcap, error);
    port_rewrite_rules(port, &from.rules);
    struct run run AUTO_RUN;
    if (!run_start(&run, port, &from.source, NULL, error))
        return false;
    run_packets(&run, UINT64_MAX);
    run_serve(&run, UINT64_MAX);
    run_snapshot(&run, stats);
    return from.result == TRACE_END;
}
