#include "control/run/run.h"

#include "dataplane/config/derived.h"

bool port_reacts(const struct port_config *port)
{
    bool reacts = false;
    for (uint32_t c = 0; c < port->class_count; c++)
        reacts |= class_reacts(&port->classes[c]);
    return reacts;
}

bool port_fits_models(const struct port_config *port)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    return rules_are_plain(&rules) && !port->subscribers && !port_reacts(port);
}

void port_drop_idle_keys(struct port_config *port, uint32_t busy)
{
    /* An idle class's weight may be what joins its neighbours into one step. */
    bool weighted = false;
    FOR_EACH_BIT (c, busy)
        weighted |= port->classes[c].weight > 0;
    FOR_EACH_BIT (c, ~busy & ((1U << port->class_count) - 1)) {
        struct class_config *class = &port->classes[c];
        class->weight = weighted ? class->weight : 0;
        class->max_rate = (struct rate){0};
        class->limit = (struct limit){0};
        class->queue = QUEUE_FIFO;
        class->l4s_threshold_s = class->tcp.transfer_bytes = 0;
    }
}

static void tell_of_losses(void *context, void *const handles[], uint32_t count)
{
    struct source *source = context;
    for (uint32_t i = 0; i < count; i++)
        source->lost(source, handles[i]);
}

bool run_start(struct run *run, const struct port_config *port, struct source *source,
               const struct ticks *ticks, struct error *error)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    *run = (struct run){.port = port, .source = source, .on_ticks = ticks};
    if (ticks) {
        run->ticks = *ticks;
        rules.rate = (struct rate){8000 * NS_PER_SECOND, RATE_BITS};
        rules.min_length = 1;
        rules.overhead = 0;
    }
    meters_init(&run->meters, port_meters(port));
    const bool polices = port->subscribers && port->subscriber_mode == SUBSCRIBERS_POLICE;
    if (polices)
        run->police =
            subscriber_meters_create(port->subscribers->tree, port->subscribers->count, &rules,
                                     (uint64_t)(port->subscriber_burst_s * NS_PER_SECOND));
    if ((polices && !run->police) || !(run->engine = engine_create(&rules, 0))) {
        run_end(run);
        return fail(error, "port %s: no memory for its buffer; make it smaller", port->name);
    }
    if (source && source->lost)
        engine_on_loss(run->engine, tell_of_losses, source);
    else if (ticks)
        engine_on_loss(run->engine, ticks_count_losses, &run->ticks);
    return true;
}

bool run_start_simulation(struct run *run, const struct port_config *port, struct source *source,
                          uint64_t seed, struct error *error)
{
    const struct ticks ticks = ticks_of(port, seed);
    if (!run_start(run, port, source, port_fits_models(port) ? &ticks : NULL, error))
        return false;
    return run->on_ticks || !ticks.exponential ||
           fail(error,
                "port %s: weights, caps, limits, CoDel, subscribers and TCP go by real lengths; "
                "leave out service = exponential",
                port->name);
}

void run_copy(struct run *to, const struct run *from)
{
    engine_copy(to->engine, from->engine);
    to->now = from->now;
    to->ticks.elapsed_ns = from->ticks.elapsed_ns;
    FOR_EACH_BIT (class, from->meters.metered)
        to->meters.classes[class] = from->meters.classes[class];
}

void run_end(struct run *run)
{
    engine_destroy(run->engine);
    subscriber_meters_destroy(run->police);
    run->engine = NULL;
    run->police = NULL;
}

/* A source that listens is told each packet's own start, so they go one at a time. */
static void serve_one(struct run *run, uint64_t start)
{
    void **handles;
    if (!engine_serve(run->engine, start + 1, 1, &handles))
        return;
    run->source->sent(run->source, handles[0], start, engine_ready_marks(run->engine)[0]);
    engine_taken(run->engine, start, 1);
}

static inline void serve(struct run *run, uint64_t before)
{
    run->now = before;
    for (uint64_t start; run->source->sent && (start = engine_next_start(run->engine)) < before;)
        serve_one(run, start);
    void **handles;
    for (uint32_t started = ENGINE_BURST; started == ENGINE_BURST;)
        if ((started = engine_serve(run->engine, before, ENGINE_BURST, &handles)))
            engine_taken(run->engine, before, started);
}

void run_serve(struct run *run, uint64_t before)
{
    serve(run, before);
}

/* Time past the draining of the queue changes nothing, and would run a clock of ticks out. */
static uint64_t after_gap(const struct run *run, uint64_t gap)
{
    if (gap <= MAX_PACKET_LENGTH)
        return run->now + gap;
    const uint64_t drain =
        (engine_occupancy(run->engine, run->now) + UINT64_C(1)) * MAX_PACKET_LENGTH;
    return run->now + (gap < drain ? gap : drain);
}

/* The arithmetic has a loop of its own, out of the way of the engine's unpredictable branches. */
void run_offer(struct run *run, struct arrival arrivals[], uint32_t count)
{
    for (struct arrival *arrival = arrivals; arrival < arrivals + count; arrival++) {
        if (run->police)
            subscriber_meters_apply(run->police, arrival->time, &arrival->length, &arrival->id,
                                    &arrival->mark, 1);
        if (run->meters.metered)
            meters_apply(&run->meters, arrival->time, &arrival->length, &arrival->mark, 1);
        if (run->on_ticks)
            ticks_convert(&run->ticks, arrival);
    }
    for (struct arrival *arrival = arrivals; arrival < arrivals + count; arrival++) {
        const uint64_t time = run->on_ticks ? after_gap(run, arrival->time) : arrival->time;
        if (time != run->now)
            serve(run, time);
        if (run->watch)
            run->watch(run->context, run, arrival);
        engine_offer(run->engine, time, &arrival->handle, &arrival->length, &arrival->mark,
                     &arrival->id, 1);
    }
}

uint64_t run_packets(struct run *run, uint64_t packets)
{
    struct source *source = run->source;
    struct arrival arrivals[RUN_CHUNK];
    uint64_t done = 0;
    while (done < packets) {
        const uint64_t until = source->sent ? engine_next_start(run->engine) : UINT64_MAX;
        const uint32_t most =
            source->sent ? 1 : (uint32_t)(packets - done < RUN_CHUNK ? packets - done : RUN_CHUNK);
        const uint32_t count = source->fill(source, until, arrivals, most);
        if (count)
            run_offer(run, arrivals, count);
        else if (until != UINT64_MAX)
            serve_one(run, run->now = until);
        else
            break;
        done += count;
    }
    return done;
}

double run_seconds(const struct run *run)
{
    return (run->on_ticks ? run->ticks.elapsed_ns : (double)run->now) / NS_PER_SECOND;
}

void run_snapshot(const struct run *run, struct engine_stats *stats)
{
    engine_snapshot(run->engine, run->now, stats);
    if (run->on_ticks)
        ticks_restore(&run->ticks, stats);
}

void run_sample_subscribers(const struct run *run, struct subscriber_sample *sample)
{
    subscriber_sample_fill(sample, run->engine, run->police, run->now, 0,
                           run->port->subscribers->count);
}
