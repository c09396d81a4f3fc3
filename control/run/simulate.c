#include "control/run/simulate.h"

#include <string.h>

#include "control/run/port_batches.h"
#include "dataplane/base/progress.h"

enum { PACKETS_TO_A_REPORT = 1 << 20, USUAL_CLUSTER = 4 };

struct work {
    struct traffic traffic;
    struct progress progress;
    uint64_t done, planned; /* `planned` is 0 to show no progress */
    struct engine_stats start;
    struct tcp_counts senders;
    struct port_batches batches;
};

/* False if the traffic is so thin that the clock would run out. */
static bool run_with_progress(struct work *work, struct run *run, uint64_t packets)
{
    for (const uint64_t end = work->done + packets; work->done < end;) {
        const uint64_t part = (uint64_t)fmin((double)(end - work->done), PACKETS_TO_A_REPORT);
        if (run_packets(run, part) < part)
            return false;
        work->done += part;
        if (work->planned)
            progress_update(&work->progress, (double)work->done / (double)work->planned);
    }
    return true;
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
            prediction->classes[c].loss[colour] =
                batches_share(&work->batches.losses[lane_of(c, colour)],
                              drop_cluster(port, &work->traffic.random));
        }
    }
    result->stats.wire_ns -= work->start.wire_ns;
    for (uint32_t bucket = 0; bucket < OCCUPANCY_BUCKETS; bucket++)
        result->stats.found[bucket] -= work->start.found[bucket];
}

/* Where no model says how long the port takes to settle, the run must show it. */
static void note_doubts(const struct work *work, const struct port_config *port,
                        struct simulation *result)
{
    struct prediction *prediction = &result->prediction;
    note_spread(port, work->traffic.spread.inner, prediction);
    if (work->traffic.tcp)
        note_senders(&work->traffic, port, &work->senders, result->seconds, prediction);
    for (uint32_t c = 0; c < port->class_count; c++)
        if (port->classes[c].tcp.flows && isnan(prediction->classes[c].wait_s.value))
            prediction_note(prediction, "Class %s is never served.", port->classes[c].name);
    if (result->filling)
        prediction_unsettle(prediction, "the buffer was still filling");
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++)
        if (batches_drift(&work->batches.waits[mark_class(lane)]) ||
            batches_drift(&work->batches.aqm[lane]))
            prediction_unsettle(prediction, "its two halves differ");
}

/* Leaves in `sample` what the subscribers' counts have gained since it was taken. */
static void count_subscribers(const struct run *run, struct subscriber_sample *sample)
{
    struct subscriber_sample *end AUTO_FREE = subscriber_sample_create(run->port->subscribers);
    run_sample_subscribers(run, end);
    sample->time_ns = end->time_ns - sample->time_ns;
    for (uint32_t i = 0; i < run->port->subscribers->count; i++)
        sample->counts[i] = subscriber_stats_since(&end->counts[i], &sample->counts[i]);
}

static bool play(struct work *work, struct run *run, const struct simulation_plan *plan,
                 struct simulation *result)
{
    bool lasted = run_with_progress(work, run, plan->warm_up);
    run_snapshot(run, &work->start);
    if (work->traffic.tcp)
        work->senders = tcp_source_counts(work->traffic.tcp);
    if (plan->subscribers)
        run_sample_subscribers(run, plan->subscribers);
    result->stats = work->start;
    const double started_s = run_seconds(run);
    double rise_squares = 0; /* of the backlog, batch by batch */
    for (uint32_t batch = 0; lasted && batch < BATCHES; batch++) {
        const double backlog = result->stats.occupancy, began_s = run_seconds(run);
        lasted = run_with_progress(work, run, (plan->packets + batch) / BATCHES);
        port_batches_end(&work->batches, batch, run, &result->stats);
        work->batches.use.whole[batch] = run_seconds(run) - began_s;
        rise_squares += pow(result->stats.occupancy - backlog, 2);
    }
    if (plan->subscribers)
        count_subscribers(run, plan->subscribers);
    result->seconds = run_seconds(run) - started_s;
    /* Three standard deviations above what a backlog that only wandered would gain. */
    const double rise = (double)result->stats.occupancy - work->start.occupancy;
    result->filling =
        rise > fmax(3 * sqrt(rise_squares), ENGINE_BURST) ? rise / (double)plan->packets : 0;
    return lasted;
}

bool simulate_port(const struct port_config *port, const struct simulation_plan *plan,
                   struct simulation *result, struct error *error)
{
    struct work *work AUTO_FREE = must_allocate(1, sizeof *work);
    struct run run AUTO_RUN = {0};
    work->planned = plan->show_progress ? plan->warm_up + plan->packets : 0;
    work->progress = progress_start("simulating");
    const bool ran =
        traffic_start(&work->traffic, port, plan->given, plan->seed, error) &&
        run_start_simulation(&run, port, work->traffic.source, plan->seed, error) &&
        (play(work, &run, plan, result) ||
         fail(error,
              "port %s: its traffic is so thin that the run would take a century; raise the loads",
              port->name));
    progress_end(&work->progress);
    if (ran)
        sum_up(work, port, result);
    if (ran && !run.on_ticks)
        note_doubts(work, port, result);
    traffic_end(&work->traffic);
    return ran;
}
