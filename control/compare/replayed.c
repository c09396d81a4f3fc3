#include "control/compare/replayed.h"

#include "control/traffic/trace/source.h"

struct replay {
    struct run run;
    struct engine_stats stats;
};

static void play(struct source *source, struct replay replays[], struct observation seen[],
                 uint32_t count)
{
    const double batch_packets = fit_packets(seen->fit) / BATCHES;
    uint32_t batch = 0;
    struct arrival arrival;
    for (uint64_t packets = 1; source_next(source, &arrival); packets++) {
        const bool ends_batch =
            batch + 1 < BATCHES && (double)packets >= (batch + 1) * batch_packets;
        for (uint32_t i = 0; i < count; i++) {
            run_offer(&replays[i].run, (struct arrival[]){arrival}, 1);
            seen[i].seconds = (double)(arrival.time + 1) / 1e9;
            if (ends_batch)
                port_batches_end(&seen[i].batches, batch, &replays[i].run, &replays[i].stats);
        }
        batch += ends_batch;
    }
    for (uint32_t i = 0; i < count; i++) {
        run_serve(&replays[i].run, UINT64_MAX);
        port_batches_end(&seen[i].batches, batch, &replays[i].run, &replays[i].stats);
    }
}

bool observe_trace(struct trace *trace, struct observation seen[], uint32_t count,
                   struct error *error)
{
    seen->fit = trace_keep(trace, error) ? fit_from_trace(trace, seen->port, error) : NULL;
    if (!seen->fit || !trace_rewind(trace, error))
        return false;
    struct replay *replays AUTO_FREE = must_allocate(count, sizeof *replays);
    struct trace_source from = trace_source(trace, NULL, error);
    uint32_t made = 0;
    while (made < count &&
           run_start(&replays[made].run, seen[made].port, &from.source, NULL, error))
        made++;
    if (made == count)
        play(&from.source, replays, seen, count);
    while (made--)
        run_end(&replays[made].run);
    return from.result == TRACE_END;
}
