#include "control/predict/rare/splitter.h"

#include <stdlib.h>

#include "dataplane/config/derived.h"

/*
 * Just after an arrival, every source but the slotted one has forgotten its past. So all copies can
 * draw from one stream, and need to keep only their own time and their place in a slot.
 */
struct trial {
    struct run run;
    struct backlog backlog;
    double now_ns;
    uint32_t input;
};

struct splitter {
    struct source listener;
    const struct port_config *port;
    struct random_source stream;
    struct random random;
    struct gauge gauge;
    uint64_t warm_up;
    struct trial trials[MAX_LEVELS]; /* each level has one copy under way at most */

    /* Of the call under way. */
    const struct ladder *ladder;
    struct splitter_study *study;
    struct splitter_counts *counts;
    uint64_t enough, most;
    double collected;

    /* Of the arrival under way. */
    struct trial *trial;
    double weight;
    enum cause cause; /* of what is lost now */
};

double ladder_score(const struct ladder *ladder, const double features[FEATURES])
{
    double score = 0;
    for (uint32_t i = 0; i < FEATURES; i++)
        score += ladder->factors[i] * features[i];
    return score;
}

static void on_arrival(void *context, const struct run *run, struct arrival *arrival)
{
    struct splitter *splitter = context;
    const struct engine_rules *rules = &splitter->gauge.rules;
    const uint32_t found = engine_occupancy(run->engine, run->now);
    const bool refused = mark_colour(arrival->mark) == EXCESS &&
                         found > rules->classes[mark_class(arrival->mark)].threshold;
    splitter->cause = arrival->mark & MARK_RED            ? CAUSE_METER
                      : refused || found >= rules->buffer ? CAUSE_BUFFER
                                                          : CAUSE_LIMIT;
    const double service_ns =
        run->on_ticks ? arrival->length / run->ticks.per_ns
                      : port_wire_seconds(splitter->port, arrival->length) * NS_PER_SECOND;
    arrival->handle =
        gauge_enter(&splitter->gauge, &splitter->trial->backlog, arrival->mark, service_ns);
}

static void on_sent(struct source *source, void *handle, uint64_t start, uint8_t mark)
{
    (void)start;
    (void)mark;
    struct splitter *splitter = (struct splitter *)source;
    gauge_leave(&splitter->gauge, &splitter->trial->backlog, handle, true);
}

static void on_lost(struct source *source, void *handle)
{
    struct splitter *splitter = (struct splitter *)source;
    gauge_leave(&splitter->gauge, &splitter->trial->backlog, handle, false);
    if (splitter->cause == splitter->gauge.hazard.cause)
        splitter->counts->lost[mark_lane(handle_mark(handle))] += splitter->weight;
}

/* Returns the arrival's lane. */
static uint32_t step(struct splitter *splitter, struct trial *trial, double weight)
{
    struct arrival arrival;
    splitter->stream.input = trial->input;
    source_next(&splitter->stream.source, &arrival);
    trial->input = splitter->stream.input;
    trial->now_ns = fmin(trial->now_ns + arrival.gap_ns, 0x1p62);
    arrival.time = (uint64_t)(int64_t)trial->now_ns;
    gauge_advance(&splitter->gauge, &trial->backlog, trial->now_ns);

    splitter->trial = trial;
    splitter->weight = weight;
    splitter->cause = CAUSE_CODEL; /* until the arrival is judged, only service drops */
    run_offer(&trial->run, &arrival, 1);
    splitter->counts->steps++;
    return mark_lane(arrival.mark);
}

static bool start_trial(struct splitter *splitter, struct trial *trial)
{
    struct error error;
    if (!run_start_simulation(&trial->run, splitter->port, &splitter->listener,
                              random_bits(&splitter->random), &error))
        return false;
    trial->run.watch = on_arrival;
    trial->run.context = splitter;
    return true;
}

static bool copy_trial(struct splitter *splitter, struct trial *to, const struct trial *from)
{
    if (!to->run.engine && !start_trial(splitter, to))
        return false;
    run_copy(&to->run, &from->run);
    to->backlog = from->backlog;
    to->now_ns = from->now_ns;
    to->input = from->input;
    return true;
}

static void follow(struct splitter *splitter, uint32_t start);

static void split(struct splitter *splitter, const struct trial *trial, uint32_t level,
                  const double features[FEATURES])
{
    const struct level *levels = splitter->ladder->levels;
    struct splitter_counts *counts = splitter->counts;
    const double before = splitter->collected;
    const uint32_t copies = (uint32_t)(levels[level - 1].weight / levels[level].weight - 1 +
                                       random_fraction(&splitter->random));
    counts->climbs += level == 1;
    counts->summits += level == splitter->ladder->top;
    for (uint32_t i = 0; i < copies && !counts->ran_away; i++) {
        counts->ran_away = !copy_trial(splitter, &splitter->trials[level], trial);
        follow(splitter, level);
    }
    if (splitter->study && copies)
        splitter->study->climb(splitter->study, level, features,
                               (splitter->collected - before) / copies);
}

/* Runs the trial that began at a level until it leaves that level. It recurs once for each. */
static void follow(struct splitter *splitter, uint32_t start)
{
    const struct ladder *ladder = splitter->ladder;
    struct splitter_counts *counts = splitter->counts;
    struct trial *trial = &splitter->trials[start];
    for (uint32_t level = start; !counts->ran_away;) {
        double features[FEATURES];
        gauge_read(&splitter->gauge, &trial->backlog, &trial->run, (uint64_t)(int64_t)trial->now_ns,
                   features);
        const double score = ladder_score(ladder, features);
        while (level > 0 && score < ladder->levels[level].leave)
            level--;
        if (level < start || (level == 0 && counts->steps >= splitter->enough))
            return;
        while (level < ladder->top && score >= ladder->levels[level + 1].enter)
            split(splitter, trial, ++level, features);

        const double weight = ladder->levels[level].weight;
        if (splitter->study)
            splitter->collected += splitter->study->visit(splitter->study, features, weight);
        counts->offered[step(splitter, trial, weight)] += start == 0;
        counts->ran_away |= counts->steps > splitter->most;
    }
}

static void settle(struct splitter *splitter)
{
    struct splitter_counts uncounted = {0};
    splitter->counts = &uncounted;
    while (uncounted.steps < splitter->warm_up)
        step(splitter, &splitter->trials[0], 0);
    splitter->counts = NULL;
}

void splitter_run(struct splitter *splitter, const struct ladder *ladder, uint64_t steps,
                  uint64_t most, struct splitter_study *study, struct splitter_counts *counts)
{
    splitter->ladder = ladder;
    splitter->study = study;
    splitter->counts = counts;
    splitter->enough = counts->steps + steps;
    splitter->most = counts->steps + most;
    splitter->collected = 0;
    follow(splitter, 0);
    if (counts->ran_away)
        settle(splitter);
}

struct splitter *splitter_create(const struct port_config *port, const struct hazard *hazard,
                                 uint64_t warm_up, uint64_t seed)
{
    struct splitter *splitter = must_allocate(1, sizeof *splitter);
    struct error error;
    splitter->listener = (struct source){.sent = on_sent, .lost = on_lost};
    splitter->port = port;
    splitter->random = random_seeded(seed);
    splitter->warm_up = warm_up;
    gauge_init(&splitter->gauge, port, hazard);
    if (!random_source_init(&splitter->stream, port, random_bits(&splitter->random), &error) ||
        !start_trial(splitter, &splitter->trials[0])) {
        splitter_destroy(splitter);
        return NULL;
    }
    splitter->trials[0].input = splitter->stream.input;
    settle(splitter);
    return splitter;
}

void splitter_destroy(struct splitter *splitter)
{
    for (uint32_t level = 0; splitter && level < MAX_LEVELS; level++)
        run_end(&splitter->trials[level].run);
    free(splitter);
}
