#include "control/run/port_batches.h"

#include <math.h>

#include "dataplane/config/derived.h"

static const double TAIL = 0.99;

static void add_waits(struct port_batches *batches, uint32_t batch, uint32_t class,
                      const struct class_stats *from, const struct class_stats *to)
{
    const double count = (double)(class_waits(to) - class_waits(from));
    if (!count)
        return;
    batches->waits[class].part[batch] += (to->wait_ns - from->wait_ns) / 1e9;
    batches->waits[class].whole[batch] += count;
    uint64_t fine[FINE_WAIT_BUCKETS];
    for (uint32_t i = 0; i < FINE_WAIT_BUCKETS; i++)
        batches->fine_waits[class][i] += fine[i] = to->fine_waits[i] - from->fine_waits[i];
    batches->tails[class].part[batch] += count * wait_quantile_ns(fine, TAIL) / 1e9;
    batches->tails[class].whole[batch] += count;
}

void port_batches_add(struct port_batches *batches, uint32_t batch,
                      const struct engine_stats *before, const struct engine_stats *after)
{
    for (uint32_t lane = 0; lane < MAX_LANES; lane++) {
        const struct account *from = &before->classes[mark_class(lane)].colours[mark_colour(lane)];
        const struct account *to = &after->classes[mark_class(lane)].colours[mark_colour(lane)];
        batches->losses[lane].part[batch] += (double)(account_drops(to) - account_drops(from));
        batches->losses[lane].whole[batch] += (double)(to->offered - from->offered);
        batches->aqm[lane].part[batch] += (double)(to->dropped[DROP_AQM] - from->dropped[DROP_AQM]);
        batches->aqm[lane].whole[batch] = batches->losses[lane].whole[batch];
        batches->bytes[lane] += (double)(to->offered_bytes - from->offered_bytes);
        batches->over_limit[lane] += (double)(to->dropped[DROP_LIMIT] - from->dropped[DROP_LIMIT]);
        batches->marked[lane] += (double)(to->marked - from->marked);
    }
    for (uint32_t i = 0; i < MAX_CLASSES; i++)
        add_waits(batches, batch, i, &before->classes[i], &after->classes[i]);
    for (uint32_t i = 0; i < OCCUPANCY_BUCKETS; i++)
        batches->found[i] += (double)(after->found[i] - before->found[i]);
    batches->use.part[batch] += ((double)after->wire_ns - (double)before->wire_ns) / 1e9;
}

void port_batches_end(struct port_batches *batches, uint32_t batch, const struct run *run,
                      struct engine_stats *stats)
{
    const struct engine_stats before = *stats;
    run_snapshot(run, stats);
    port_batches_add(batches, batch, &before, stats);
}

static struct figure tail_wait(const struct port_batches *batches, uint32_t class)
{
    if (!batches_total(batches->tails[class].whole))
        return plain_figure(NAN, METHOD_SIMULATED);
    struct figure tail = batches_around(&batches->tails[class],
                                        wait_quantile_ns(batches->fine_waits[class], TAIL) / 1e9);
    tail.low *= 1 - TAIL_GRAIN;
    tail.high *= 1 + TAIL_GRAIN;
    return tail;
}

/* Of frames of a mean length, which need not be whole. */
static double wire_seconds(const struct port_config *port, double packets, double bytes)
{
    const double least = port_wire_seconds(port, MIN_FRAME);
    return packets * least + fmax(bytes - packets * MIN_FRAME, 0) *
                                 (port_wire_seconds(port, MIN_FRAME + 1000) - least) / 1000;
}

void port_batches_figures(const struct port_batches *batches, const struct port_config *port,
                          double seconds, struct prediction *figures)
{
    *figures = (struct prediction){0};
    double offered = 0, offered_s = 0, arrivals = 0;
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const uint32_t colour = mark_colour(lane);
        const __auto_type class = &figures->classes[mark_class(lane)];
        const double packets = batches_total(batches->losses[lane].whole);
        const double wire_s = wire_seconds(port, packets, batches->bytes[lane]);
        class->load[colour] = wire_s / fmax(seconds, 1e-300);
        class->loss[colour] = batches_share(&batches->losses[lane], 1);
        class->over_limit[colour] = batches->over_limit[lane] / fmax(packets, 1);
        class->aqm[colour] = batches_total(batches->aqm[lane].part) / fmax(packets, 1);
        class->marked[colour] = batches->marked[lane] / fmax(packets, 1);
        class->wait_s = batches_mean(&batches->waits[mark_class(lane)]);
        class->wait_p99_s = tail_wait(batches, mark_class(lane));
        offered += packets;
        offered_s += wire_s;
    }
    figures->packet_s = offered_s / fmax(offered, 1);
    /* The bound for a share that was never seen counts packets, and means nothing for time. */
    figures->use =
        batches_total(batches->use.whole) && batches_total(batches->use.part)
            ? batches_share(&batches->use, 1)
            : plain_figure(fmin(batches_total(batches->use.part) / seconds, 1), METHOD_SIMULATED);
    for (uint32_t i = 0; i < OCCUPANCY_BUCKETS; i++)
        arrivals += batches->found[i];
    figures->has_occupancy = arrivals > 0;
    for (uint32_t i = 0; arrivals && i < OCCUPANCY_BUCKETS; i++)
        figures->found[i] = batches->found[i] / arrivals;
}
