#include "control/run/port_batches.h"

#include <math.h>

#include "dataplane/config/derived.h"

void port_batches_add(struct port_batches *batches, uint32_t batch,
                      const struct engine_stats *before, const struct engine_stats *after)
{
    for (uint32_t lane = 0; lane < MAX_LANES; lane++) {
        const struct account *from = &before->classes[mark_class(lane)].colours[mark_colour(lane)];
        const struct account *to = &after->classes[mark_class(lane)].colours[mark_colour(lane)];
        batches->losses[lane].part[batch] += (double)(account_drops(to) - account_drops(from));
        batches->losses[lane].whole[batch] += (double)(to->offered - from->offered);
        batches->bytes[lane] += (double)(to->offered_bytes - from->offered_bytes);
    }
    for (uint32_t i = 0; i < MAX_CLASSES; i++) {
        const struct class_stats *from = &before->classes[i], *to = &after->classes[i];
        batches->waits[i].part[batch] += (to->wait_ns - from->wait_ns) / 1e9;
        batches->waits[i].whole[batch] += (double)(class_waits(to) - class_waits(from));
    }
    for (uint32_t i = 0; i < OCCUPANCY_BUCKETS; i++)
        batches->found[i] += (double)(after->found[i] - before->found[i]);
}

void port_batches_end(struct port_batches *batches, uint32_t batch, const struct run *run,
                      struct engine_stats *stats)
{
    const struct engine_stats before = *stats;
    run_snapshot(run, stats);
    port_batches_add(batches, batch, &before, stats);
}

void port_batches_figures(const struct port_batches *batches, const struct port_config *port,
                          double seconds, struct prediction *figures)
{
    *figures = (struct prediction){0};
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const double packets = batches_total(batches->losses[lane].whole);
        const uint32_t length = packets ? (uint32_t)lround(batches->bytes[lane] / packets) : 0;
        const uint32_t class = mark_class(lane), colour = mark_colour(lane);
        figures->classes[class].load[colour] = packets * port_wire_seconds(port, length) / seconds;
        figures->classes[class].loss[colour] = batches_share(&batches->losses[lane], 1);
        figures->classes[class].wait_s = batches_mean(&batches->waits[class]);
    }
    double arrivals = 0;
    for (uint32_t i = 0; i < OCCUPANCY_BUCKETS; i++)
        arrivals += batches->found[i];
    figures->has_occupancy = arrivals > 0;
    for (uint32_t i = 0; arrivals && i < OCCUPANCY_BUCKETS; i++)
        figures->found[i] = batches->found[i] / arrivals;
}
