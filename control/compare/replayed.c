#include "control/compare/replayed.h"

#include "control/traffic/trace/source.h"

/* The queues start empty, so this part of a recording runs uncounted. */
enum { WARM_UP_PART = 8 };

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

bool predict_replayed(const struct observation *seen, struct prediction *prediction,
                      struct error *error)
{
    struct replay *replay AUTO_FREE = must_allocate(1, sizeof *replay);
    struct port_batches *batches AUTO_FREE = must_allocate(1, sizeof *batches);
    struct source deaf = {0};
    if (!run_start(&replay->run, seen->port, &deaf, NULL, error))
        return false;
    const uint64_t count = seen->recorded_count, first = count / WARM_UP_PART;
    for (uint64_t i = 0, batch = 0; i < count; i++) {
        if (i == first)
            run_snapshot(&replay->run, &replay->stats);
        run_offer(&replay->run, (struct arrival[]){seen->recorded[i]}, 1);
        while (batch < BATCHES && i >= first &&
               i + 1 >= first + (count - first) * (batch + 1) / BATCHES)
            port_batches_end(batches, (uint32_t)batch++, &replay->run, &replay->stats);
    }
    run_end(&replay->run);
    const double seconds =
        (double)(seen->recorded[count - 1].time - seen->recorded[first].time + 1) / 1e9;
    port_batches_figures(batches, seen->port, seconds, prediction);
    prediction_relabel(prediction, METHOD_REPLAYED);
    prediction_note(prediction,
                    "The replay counts %s of the interval, and starts from empty queues.",
                    format_number(FORMAT_SECONDS, seconds).text);
    return true;
}
