#include "control/run/replay.h"

#include <math.h>

#include "control/run/run.h"
#include "dataplane/base/format.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

/* Stops the clock when the last packet is off the wire, so that rates are of the time it all took.
 */
static void drain(struct run *run, struct engine_stats *stats)
{
    for (uint64_t start = 0; (start = engine_next_start(run->engine)) != UINT64_MAX;)
        run_serve(run, max64(start, run->now) + 1);
    run_snapshot(run, stats);
    const uint64_t wire_so_far = stats->wire_ns;
    engine_snapshot(run->engine, UINT64_MAX, stats);
    run_serve(run, run->now + (stats->wire_ns - wire_so_far));
}

bool replay_trace(const struct port_config *port, struct trace *trace, FILE *pcap,
                  struct replay *replay, struct error *error)
{
    struct trace_source from = trace_source(trace, pcap, error);
    port_rewrite_rules(port, &from.rules);
    struct run run AUTO_RUN;
    if (!run_start(&run, port, &from.source, NULL, error))
        return false;
    run_packets(&run, UINT64_MAX);
    drain(&run, &replay->stats);
    replay->seconds = run_seconds(&run);
    if (replay->subscribers)
        run_sample_subscribers(&run, replay->subscribers);
    return from.result == TRACE_END;
}

void warn_of_reaction(const struct trace *trace, const struct engine_stats *stats)
{
    static const double MUCH_LOSS = 0.005, MUCH_WAIT_NS = 1e7;
    double bytes = 0, tcp = 0, signalled = 0, wait_ns = 0;
    for (uint32_t class = 0; class < MAX_CLASSES; class ++) {
        const struct class_stats *of = &stats->classes[class];
        struct account sum = of->colours[COMMITTED];
        account_add(&sum, &of->colours[EXCESS]);
        const double own = trace_tcp_bytes(trace, class);
        bytes += (double)sum.offered_bytes;
        tcp += own;
        signalled +=
            own * (double)(account_drops(&sum) + sum.marked) / fmax((double)sum.offered, 1);
        wait_ns += own * of->wait_ns / fmax((double)class_waits(of), 1);
    }
    if (2 * tcp <= bytes || (signalled < MUCH_LOSS * tcp && wait_ns < MUCH_WAIT_NS * tcp))
        return;
    print_warning(
        "%s: is %s TCP, whose classes lose or mark %s and wait %s here. Real senders would "
        "react by slowing down and recorded ones cannot, so these figures will not be "
        "the link's; use weirctl fit, then weirctl predict --traffic",
        trace_name(trace), format_number(FORMAT_PERCENT, fmin(tcp / bytes, 1)).text,
        format_number(FORMAT_PERCENT, signalled / tcp).text,
        format_number(FORMAT_SECONDS, wait_ns / tcp / 1e9).text);
}
