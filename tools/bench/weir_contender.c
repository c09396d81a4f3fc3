/* Weir's engine with a threshold on every class, pushout and the shaper. */
#include <rte_cycles.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/engine/engine.h"
#include "tools/bench/contender.h"

struct stage {
    struct engine *engine;
    bool needs_ids;
    uint64_t now;
    volatile uint64_t clock;
};

static struct class_rules class_for(const struct workload *workload, uint32_t class)
{
    const enum discipline discipline = workload->discipline;
    if (discipline == CONTROL_CLASS && !class)
        return (struct class_rules){.threshold = NO_THRESHOLD,
                                    .max_rate = {UINT64_C(400000000000), RATE_BITS},
                                    .limit = {32, LIMIT_PACKETS}};
    return (struct class_rules){
        .threshold = workload->buffer * 9 / 10,
        .loss_rank = class,
        .limit = {NS_PER_SECOND, discipline == TIME_LIMITS ? LIMIT_NS : LIMIT_NONE},
        .impatience = discipline == IMPATIENCE && class ? 2 * workload->classes : 0,
        .weight = discipline == WEIGHTS ? workload->classes - class : 0,
        .queue = discipline == FQ_CODEL ? QUEUE_FQ_CODEL : QUEUE_FIFO};
}

static struct engine *engine_for(const struct workload *workload)
{
    /* With subscribers the port is a quarter faster than they can send, so that the caps limit. */
    const double port_bps = workload->subscribers ? 10e9 : 8e9;
    const double heavy_bps = 8e9 * HEAVY_SHARE / 2 / SENT_WITH_CAPS;
    struct tree_node *nodes AUTO_FREE = must_allocate(workload->subscribers + 1, sizeof *nodes);
    for (uint32_t i = 0; i < workload->subscribers; i++)
        nodes[i] =
            (struct tree_node){NO_NODE, 0, (uint64_t)(2 * heavy_bps / workload->subscribers)};
    struct engine_rules rules = {.rate = {(uint64_t)port_bps * 1000, RATE_BITS},
                                 .min_length = 60,
                                 .overhead = 24,
                                 .buffer = workload->buffer,
                                 .pushout = PUSHOUT_OLDEST,
                                 .scheduler = workload->discipline == FIFO ? SCHEDULER_FIFO
                                              : workload->discipline == IMPATIENCE
                                                  ? SCHEDULER_IMPATIENCE
                                                  : SCHEDULER_STRICT,
                                 .class_count = workload->classes,
                                 .node_count = workload->subscribers,
                                 .nodes = nodes};
    for (uint32_t class = 0; class < workload->classes; class ++)
        rules.classes[class] = class_for(workload, class);
    struct engine *engine = engine_create(&rules, 0);
    if (!engine)
        abort();
    return engine;
}

static uint64_t bytes(const struct workload *workload, struct setup setup __attribute__((unused)))
{
    struct engine *engine = engine_for(workload);
    const uint64_t size = engine_bytes(engine);
    engine_destroy(engine);
    return size;
}

static void *create(const struct workload *workload, struct setup setup __attribute__((unused)))
{
    struct stage *stage = must_allocate(1, sizeof *stage);
    stage->engine = engine_for(workload);
    stage->needs_ids = workload->subscribers || workload->discipline == FQ_CODEL;
    engine_prefault(stage->engine);
    return stage;
}

static void label(void *stage __attribute__((unused)), struct rte_mbuf *mbuf,
                  struct bench_packet packet)
{
    mbuf->hash.fdir.hi = lane_of(packet.class, packet.excess) | packet.flow << 8;
    mbuf->hash.fdir.lo = packet.subscriber;
}

static void hand_back(void *context, void *const handles[], uint32_t count)
{
    struct step *step = context;
    memcpy(step->out + step->out_count, handles, count * sizeof *handles);
    step->out_count += count;
}

static void run(void *opaque, struct step *step)
{
    struct stage *stage = opaque;
    stage->clock = rte_rdtsc(); /* time is virtual here, but rte_sched pays for a clock too */
    uint32_t lengths[ENGINE_BURST];
    uint8_t marks[ENGINE_BURST];
    const uint32_t count = step->in_count;
    for (uint32_t i = 0; i < count; i++) {
        lengths[i] = step->in[i]->pkt_len;
        marks[i] = (uint8_t)step->in[i]->hash.fdir.hi;
    }
    struct packet_id ids[ENGINE_BURST];
    for (uint32_t i = 0; stage->needs_ids && i < count; i++)
        ids[i] = (struct packet_id){step->in[i]->hash.fdir.hi >> 8, step->in[i]->hash.fdir.lo, 0};
    step->out_count = 0;
    engine_on_loss(stage->engine, hand_back, step);
    engine_offer(stage->engine, stage->now, (void **)step->in, lengths, marks,
                 stage->needs_ids ? ids : NULL, count);
    stage->now += step->serve_ns;
    void **ready = NULL;
    for (uint32_t served = ENGINE_BURST; served == ENGINE_BURST;) {
        served = engine_serve(stage->engine, stage->now, ENGINE_BURST, &ready);
        memcpy(step->out + step->out_count, ready, served * sizeof *ready);
        step->out_count += served;
        step->sent += served;
        engine_taken(stage->engine, stage->now, served);
    }
}

static void release(void *context __attribute__((unused)), void *const mbufs[], uint32_t count)
{
    rte_pktmbuf_free_bulk((struct rte_mbuf **)mbufs, count);
}

static void destroy(void *opaque)
{
    struct stage *stage AUTO_FREE = opaque;
    engine_on_loss(stage->engine, release, NULL);
    engine_discard_all(stage->engine);
    engine_destroy(stage->engine);
}

const struct contender weir_contender = {create, label, run, destroy, bytes};
