#include "control/size/replayed.h"

#include "control/run/port_batches.h"
#include "control/traffic/trace/source.h"

struct pass {
    struct source faster;
    struct trace_source from;
    double scale;
    struct engine_stats stats;
    struct port_batches batches;
};

bool replayed_start(struct replayed *replayed, struct trace *trace, struct error *error)
{
    *replayed = (struct replayed){.trace = trace};
    if (!trace_keep(trace, error))
        return false;
    struct trace_packet packet;
    enum trace_result result;
    while ((result = trace_read(trace, &packet, error)) == TRACE_PACKET) {
        replayed->packets++;
        replayed->last_ns = packet.time;
    }
    return result == TRACE_END &&
           (replayed->packets || fail(error, "%s has no packets to size for", trace_name(trace)));
}

static uint32_t fill_faster(struct source *source, uint64_t until, struct arrival arrivals[],
                            uint32_t most)
{
    struct pass *pass = (struct pass *)source;
    const uint32_t count = pass->from.source.fill(&pass->from.source, until, arrivals, most);
    for (uint32_t i = 0; i < count && pass->scale != 1; i++)
        arrivals[i].time = (uint64_t)((double)arrivals[i].time / pass->scale);
    return count;
}

/* What was not lost is no bound here: the trace is all that is asked about. */
static void count_class(const struct port_batches *batches, uint32_t c, struct prediction *figures)
{
    const __auto_type class = &figures->classes[c];
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        if (class->loss[colour].is_bound)
            class->loss[colour] = plain_figure(0, METHOD_REPLAYED);
        class->sampled[colour] = batches_total(batches->losses[lane_of(c, colour)].whole);
    }
}

bool replayed_figures(const struct replayed *replayed, const struct port_config *port, double scale,
                      struct prediction *figures, struct error *error)
{
    const double last_ns = (double)replayed->last_ns / scale;
    if (last_ns > 0x1p62)
        return fail(error,
                    "port %s: at a scale of %g the trace would run for a century; raise the "
                    "scale",
                    port->name, scale);
    struct pass *pass AUTO_FREE = must_allocate(1, sizeof *pass);
    pass->faster.fill = fill_faster;
    pass->from = trace_source(replayed->trace, NULL, error);
    pass->scale = scale;
    struct run run AUTO_RUN = {0};
    if (!trace_rewind(replayed->trace, error) || !run_start(&run, port, &pass->faster, NULL, error))
        return false;
    for (uint64_t batch = 0, packets = replayed->packets; batch < BATCHES; batch++) {
        run_packets(&run, packets * (batch + 1) / BATCHES - packets * batch / BATCHES);
        if (batch + 1 == BATCHES)
            run_serve(&run, UINT64_MAX);
        port_batches_end(&pass->batches, (uint32_t)batch, &run, &pass->stats);
    }
    port_batches_figures(&pass->batches, port, fmax(last_ns, 1) / NS_PER_SECOND, figures);
    prediction_relabel(figures, METHOD_REPLAYED);
    for (uint32_t c = 0; c < port->class_count; c++)
        count_class(&pass->batches, c, figures);
    return pass->from.result != TRACE_ERROR;
}
