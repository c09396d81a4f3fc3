#include "control/predict/rare/hazard.h"

#include "dataplane/config/derived.h"

enum {
    STEPS_A_SERVICE = 64,
    /* A handle holds a mark, then a packet's work, then the low bits of its arrival time. */
    WORK_SHIFT = 8,
    MOST_WORK = (1 << 24) - 1,
    TIME_SHIFT = 32,
    /* So many services spent above CoDel's target count as one more packet. */
    STANDING_SERVICES = 8,
};

static const double CODEL_TARGET_S = 0.005, CODEL_INTERVAL_S = 0.1;

/* Under pushout, a lane loses only once the buffer is full of packets that it cannot evict. */
static struct hazard buffer_hazard(const struct engine_rules *rules, uint32_t lane)
{
    const struct class_rules *own = &rules->classes[mark_class(lane)];
    const bool refused = mark_colour(lane) == EXCESS && own->threshold < rules->buffer;
    struct hazard hazard = {.cause = CAUSE_BUFFER,
                            .counted =
                                own->queue == QUEUE_FQ_CODEL ? class_lanes(mark_class(lane)) : 0,
                            .top = refused ? own->threshold : rules->buffer - 1};
    for (uint32_t other = 0; other < rules->class_count * COLOURS; other++) {
        if (refused || rules->pushout == PUSHOUT_OFF ||
            lane_cheapness(rules, other) <= lane_cheapness(rules, lane))
            hazard.counted |= 1U << other;
        else if (mark_colour(other) == COMMITTED && rules->classes[mark_class(other)].reserve)
            hazard.reserved |= 1U << other;
    }
    /* It also has to outgrow its own reserve. */
    if (mark_colour(lane) == COMMITTED && own->reserve) {
        hazard.reserved |= 1U << lane;
        hazard.top += own->reserve;
    }
    return hazard;
}

/* How many frames of one length a class's limit lets wait. */
static double limit_in_packets(const struct port_config *port, uint32_t c, double length)
{
    const struct class_config *class = &port->classes[c];
    const double value = (double)class->limit.value;
    if (class->limit.unit != LIMIT_NS)
        return class->limit.unit == LIMIT_NONE    ? INFINITY
               : class->limit.unit == LIMIT_BYTES ? value / length
                                                  : value;
    struct port_config *capped AUTO_FREE = must_allocate(1, sizeof *capped);
    *capped = *port;
    capped->rate = class->max_rate.unit == RATE_NONE ? port->rate : class->max_rate;
    return value / NS_PER_SECOND /
           fmax(port_wire_seconds(port, (uint32_t)length),
                port_wire_seconds(capped, (uint32_t)length));
}

/* The most packets that the limits let wait, of the classes that have traffic. */
static double most_waiting(const struct port_config *port)
{
    double most = 0;
    FOR_EACH_BIT (c, port_busy_classes(port)) {
        const struct size_mix *mix = &port->classes[c].packet_size;
        uint32_t shortest = UINT32_MAX;
        for (uint32_t s = 0; s < mix->count; s++)
            shortest = min32(shortest, mix->sizes[s].bytes);
        most += fmax(1, limit_in_packets(port, c, shortest));
    }
    return most;
}

static double codel_target_s(const struct class_config *class)
{
    return class->target_s > 0 ? class->target_s : CODEL_TARGET_S;
}

uint32_t lane_hazards(const struct port_config *port, uint32_t lane, struct hazard hazards[CAUSES])
{
    const uint32_t c = mark_class(lane);
    const struct class_config *class = &port->classes[c];
    const struct meter_config *meter = &class->meter;
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    uint32_t count = 0;
    hazards[0] = buffer_hazard(&rules, lane);
    count += most_waiting(port) >= fmin(hazards[0].top, port->buffer - 1);
    if (class->limit.unit != LIMIT_NONE)
        hazards[count++] =
            (struct hazard){CAUSE_LIMIT, c, class_lanes(c), 0,
                            limit_in_packets(port, c, mix_mean_bytes(&class->packet_size))};
    if (class->queue != QUEUE_FIFO) {
        const double interval_s = class->interval_s > 0 ? class->interval_s : CODEL_INTERVAL_S;
        const double seconds = codel_target_s(class) + interval_s / STANDING_SERVICES;
        hazards[count++] =
            (struct hazard){CAUSE_CODEL, c, class_lanes(c), 0, seconds / port_slot_seconds(port)};
    }
    if (mark_colour(lane) == EXCESS && (meter->has_ebs || meter->pir.unit != RATE_NONE)) {
        const double bytes = meter->has_ebs ? (double)meter->cbs + meter->ebs : meter->pbs;
        hazards[count++] =
            (struct hazard){CAUSE_METER, c, 0, 0, bytes / mix_mean_bytes(&class->packet_size)};
    }
    return count;
}

void gauge_init(struct gauge *gauge, const struct port_config *port, const struct hazard *hazard)
{
    const double steps_per_s = STEPS_A_SERVICE / port_slot_seconds(port);
    *gauge = (struct gauge){
        .hazard = *hazard,
        .steps_per_ns = steps_per_s / NS_PER_SECOND,
        .codel_target = (uint64_t)(codel_target_s(&port->classes[hazard->class]) * steps_per_s)};
    port_engine_rules(port, &gauge->rules);
    double load[2] = {0}, rate[2] = {0};
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const uint32_t c = mark_class(lane), side = hazard->counted >> lane & 1;
        load[side] += class_load(port, c, mark_colour(lane));
        rate[side] += class_packet_rate(port, c, mark_colour(lane));
        gauge->mean_bytes[c] = mix_mean_bytes(&port->classes[c].packet_size);
    }
    for (uint32_t side = 0; side < 2; side++)
        gauge->mean_work[side] =
            rate[side] > 0 ? load[side] / rate[side] * steps_per_s : STEPS_A_SERVICE;
}

void gauge_advance(const struct gauge *gauge, struct backlog *backlog, double now_ns)
{
    const uint64_t clock = (uint64_t)(int64_t)fmin(now_ns * gauge->steps_per_ns, 0x1p62);
    backlog->age += backlog->packets[1] * (clock - backlog->clock);
    backlog->clock = clock;
}

void *gauge_enter(const struct gauge *gauge, struct backlog *backlog, uint8_t mark,
                  double service_ns)
{
    const uint32_t side = gauge->hazard.counted >> mark_lane(mark) & 1;
    const uint64_t work = min32((uint32_t)(service_ns * gauge->steps_per_ns + 0.5), MOST_WORK);
    backlog->packets[side]++;
    backlog->work[side] += work;
    return (void *)(uintptr_t)(backlog->clock << TIME_SHIFT | work << WORK_SHIFT | mark);
}

void gauge_leave(const struct gauge *gauge, struct backlog *backlog, void *handle, bool sent)
{
    const uint32_t side = gauge->hazard.counted >> mark_lane(handle_mark(handle)) & 1;
    backlog->packets[side]--;
    backlog->work[side] -= (uintptr_t)handle >> WORK_SHIFT & MOST_WORK;
    if (!side)
        return;
    const uint32_t age = (uint32_t)(backlog->clock - ((uintptr_t)handle >> TIME_SHIFT));
    backlog->age -= age;
    if (sent && (age < gauge->codel_target || !backlog->packets[1]))
        backlog->standing_since = 0;
    else if (sent && !backlog->standing_since)
        backlog->standing_since = backlog->clock;
}

static double bucket_bytes(const struct token_bucket *bucket)
{
    return (double)(int64_t)(bucket->tokens >> 32) * (0x1p32 * 1e-12 / 8);
}

/* In mean packets of the class. */
static double tokens_of(const struct gauge *gauge, struct run *run, uint32_t class, uint64_t now_ns,
                        bool committed)
{
    uint8_t mark = lane_of(class, COMMITTED);
    meters_apply(&run->meters, now_ns, &(uint32_t){0}, &mark, 1);
    const struct meter *meter = &run->meters.classes[class];
    const double first = bucket_bytes(&meter->committed), second = bucket_bytes(&meter->second);
    return (committed                       ? first
            : meter->kind == METER_TWO_RATE ? second
                                            : first + second) /
           gauge->mean_bytes[class];
}

static double count_of(const struct gauge *gauge, const struct backlog *backlog, struct run *run,
                       uint64_t now_ns)
{
    const struct hazard *hazard = &gauge->hazard;
    double count = (double)backlog->packets[1];
    if (hazard->cause == CAUSE_METER)
        return hazard->top - tokens_of(gauge, run, hazard->class, now_ns, false);
    if (hazard->cause == CAUSE_LIMIT &&
        gauge->rules.classes[hazard->class].limit.unit != LIMIT_PACKETS)
        return (double)backlog->work[1] / gauge->mean_work[1];
    if (hazard->cause == CAUSE_CODEL) {
        /* In a steady queue, the mean age is half the wait. */
        const double wait = 2 * (double)backlog->age / fmax(count, 1);
        const double standing = (double)(backlog->clock - backlog->standing_since);
        return (backlog->standing_since ? (double)gauge->codel_target + standing / STANDING_SERVICES
                                        : fmin(wait, (double)gauge->codel_target)) /
               STEPS_A_SERVICE;
    }
    FOR_EACH_BIT (lane, hazard->reserved)
        count += min32(engine_waiting(run->engine, lane),
                       gauge->rules.classes[mark_class(lane)].reserve);
    return count;
}

void gauge_read(const struct gauge *gauge, const struct backlog *backlog, struct run *run,
                uint64_t now_ns, double features[FEATURES])
{
    const struct hazard *hazard = &gauge->hazard;
    const double count = count_of(gauge, backlog, run, now_ns), top = hazard->top + 1;
    const double early = count < hazard->top ? (hazard->top - count) / top : 0;
    const double counted = (double)(int64_t)backlog->packets[1];
    const double others = (double)(int64_t)backlog->packets[0];
    const uint64_t next = engine_next_start(run->engine);
    const double wire =
        next == UINT64_MAX || next < run->now ? 0 : (double)(int64_t)(next - run->now);
    double tokens = 0;
    FOR_EACH_BIT (class, run->meters.metered)
        if (hazard->counted & class_lanes(class))
            tokens += tokens_of(gauge, run, class, now_ns, true);

    features[COUNT] = count;
    features[WORK] = (double)(int64_t)backlog->work[1] / gauge->mean_work[1] - counted;
    features[EARLY_WORK] = early * features[WORK];
    features[EARLY_OTHER_WORK] =
        early * ((double)(int64_t)backlog->work[0] / gauge->mean_work[0] - others);
    features[WIRE] =
        wire * gauge->steps_per_ns / STEPS_A_SERVICE / (run->on_ticks ? run->ticks.per_ns : 1);
    features[TOKENS] = tokens;
    features[EARLY_TOKENS] = early * tokens;
    /* Where cheaper packets may fill the buffer, their number only mirrors the count. */
    const bool shared = hazard->cause == CAUSE_BUFFER && gauge->rules.pushout != PUSHOUT_OFF;
    features[EARLY_OTHERS] = early * (shared ? counted + others + 1 - gauge->rules.buffer : others);
    features[EARLY_YOUTH] = -early * (double)(int64_t)backlog->age / (STEPS_A_SERVICE * top);
    features[EARLY_QUEUE] = hazard->cause == CAUSE_CODEL ? early * counted : 0;
}
