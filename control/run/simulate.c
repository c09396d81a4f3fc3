#include "control/run/simulate.h"

#include <string.h>

#include "control/run/port_batches.h"
#include "dataplane/base/progress.h"

enum { PACKETS_TO_A_REPORT = 1 << 20, USUAL_CLUSTER = 4 };

struct work {
    struct random_source source;
    struct progress progress;
    uint64_t done, planned; /* `planned` is 0 to show no progress */
    struct engine_stats start;
    struct port_batches batches;
};

static void run_with_progress(struct work *work, struct run *run, uint64_t packets)
{
    for (const uint64_t end = work->done + packets; work->done < end;) {
        work->done +=
            run_packets(run, (uint64_t)fmin((double)(end - work->done), PACKETS_TO_A_REPORT));
        if (work->planned)
            progress_update(&work->progress, (double)work->done / (double)work->planned);
    }
}

/* What the warm-up left waiting is taken off `sent`, so that the account still adds up. */
static void count_since(struct account *account, const struct account *start)
{
    account->offered -= start->offered;
    account->offered_bytes -= start->offered_bytes;
    account->sent_bytes -= start->sent_bytes;
    account->dropped_bytes -= start->dropped_bytes;
    account->marked -= start->marked;
    uint64_t left = account->offered;
    for (uint32_t reason = 0; reason < DROPS; reason++) {
        const uint64_t dropped = account->dropped[reason] - start->dropped[reason];
        account->dropped[reason] = dropped < left ? dropped : left;
        left -= account->dropped[reason];
    }
    account->queued = account->queued < left ? account->queued : left;
    account->sent = left - account->queued;
}

/* An on period that overflows goes on to lose its surplus for another mean period. */
static double drop_cluster(const struct port_config *port, const struct random_source *source)
{
    return fmax(USUAL_CLUSTER, (source->on_ns / source->mean_gap_ns) -
                                   port->traffic.on_time_s / port_slot_seconds(port));
}

static void sum_up(const struct work *work, const struct port_config *port,
                   struct simulation *result)
{
    struct prediction *prediction = &result->prediction;
    port_batches_figures(&work->batches, port, result->seconds, prediction);
    for (uint32_t c = 0; c < port->class_count; c++) {
        struct class_stats *class = &result->stats.classes[c];
        const struct class_stats *start = &work->start.classes[c];
        class->wait_ns -= start->wait_ns;
        for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
            class->waits[bucket] -= start->waits[bucket];
        memcpy(class->fine_waits, work->batches.fine_waits[c], sizeof class->fine_waits);
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            count_since(&class->colours[colour], &start->colours[colour]);
            prediction->classes[c].loss[colour] = batches_share(
                &work->batches.losses[lane_of(c, colour)], drop_cluster(port, &work->source));
        }
    }
    result->stats.wire_ns -= work->start.wire_ns;
    for (uint32_t bucket = 0; bucket < OCCUPANCY_BUCKETS; bucket++)
        result->stats.found[bucket] -= work->start.found[bucket];
}

bool simulate_port(const struct port_config *port, const struct simulation_plan *plan,
                   struct simulation *result, struct error *error)
{
    struct work *work AUTO_FREE = must_allocate(1, sizeof *work);
    if (!random_source_init(&work->source, port, plan->seed, error))
        return false;
    struct run run AUTO_RUN;
    if (!run_start_simulation(&run, port, &work->source.source, plan->seed, error))
        return false;
    work->planned = plan->show_progress ? plan->warm_up + plan->packets : 0;
    work->progress = progress_start("simulating");

    run_with_progress(work, &run, plan->warm_up);
    run_snapshot(&run, &work->start);
    result->stats = work->start;
    const double started_s = run_seconds(&run);
    double rise_squares = 0; /* of the backlog, batch by batch */
    for (uint32_t batch = 0; batch < BATCHES; batch++) {
        const double backlog = result->stats.occupancy, began_s = run_seconds(&run);
        run_with_progress(work, &run, (plan->packets + batch) / BATCHES);
        port_batches_end(&work->batches, batch, &run, &result->stats);
        work->batches.use.whole[batch] = run_seconds(&run) - began_s;
        rise_squares += pow(result->stats.occupancy - backlog, 2);
    }
    progress_end(&work->progress);
    result->seconds = run_seconds(&run) - started_s;
    /* Three standard deviations above what a backlog that only wandered would gain. */
    const double rise = (double)result->stats.occupancy - work->start.occupancy;
    result->filling =
        rise > fmax(3 * sqrt(rise_squares), ENGINE_BURST) ? rise / (double)plan->packets : 0;
    sum_up(work, port, result);
    return true;
}
