#include "control/compare/replayed.h"

#include <sys/stat.h>

#include "control/trace/replay.h"
#include "dataplane/base/util.h"
#include "dataplane/packet/meter.h"

struct replay {
    struct engine *engine;
    struct engine_stats stats;
};

static void end_batch(struct replay *replay, struct observation *seen, uint32_t batch)
{
    const struct engine_stats before = replay->stats;
    engine_snapshot(replay->engine, UINT64_MAX, &replay->stats);
    port_batches_add(&seen->batches, batch, &before, &replay->stats);
}

static bool play(struct trace *trace, struct replay replays[], struct observation seen[],
                 uint32_t count, struct error *error)
{
    struct meters meters;
    meters_init(&meters, seen->port);
    struct trace_packet packet;
    enum trace_result result = TRACE_END;
    const double batch_packets = fit_packets(seen->fit) / BATCHES;
    uint32_t batch = 0;
    for (uint64_t packets = 0; (result = trace_read(trace, &packet, error)) == TRACE_PACKET;) {
        meters_apply(&meters, packet.time, &packet.length, &packet.mark, 1);
        packets++;
        const bool ends_batch =
            batch + 1 < BATCHES && (double)packets >= (batch + 1) * batch_packets;
        for (uint32_t i = 0; i < count; i++) {
            void *handle = NULL, *lost = NULL;
            replay_serve(replays[i].engine, packet.time);
            engine_offer(replays[i].engine, packet.time, &handle, &packet.length, &packet.mark, 1,
                         &lost);
            seen[i].seconds = (double)(packet.time + 1) / 1e9;
            if (ends_batch)
                end_batch(&replays[i], &seen[i], batch);
        }
        batch += ends_batch;
    }
    for (uint32_t i = 0; i < count; i++) {
        replay_serve(replays[i].engine, UINT64_MAX);
        end_batch(&replays[i], &seen[i], batch);
    }
    return result == TRACE_END;
}

bool observe_trace(const char *path, struct observation seen[], uint32_t count, struct error *error)
{
    struct stat status;
    if ((path[0] == '-' && !path[1]) || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode)))
        return fail(error,
                    "%s: the trace is read twice, so it cannot come down a pipe; save it first",
                    path);
    seen->fit = fit_from_trace(path, seen->port, error);
    struct trace *trace = seen->fit ? trace_open(path, seen->port, error) : NULL;
    if (!trace)
        return false;
    struct replay *replays AUTO_FREE = must_allocate(count, sizeof *replays);
    uint32_t made = 0;
    while (made < count && (replays[made].engine = replay_engine(seen[made].port, error)))
        made++;
    const bool played = made == count && play(trace, replays, seen, count, error);
    while (made--)
        engine_destroy(replays[made].engine);
    trace_close(trace);
    return played;
}
