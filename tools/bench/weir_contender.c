/* Weir's engine with a threshold on every class, pushout, strict priority and the shaper. */
#include <rte_cycles.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/engine/engine.h"
#include "tools/bench/contender.h"

struct stage {
    struct engine *engine;
    uint64_t now;
    volatile uint64_t clock;
};

static void *create(const struct workload *workload, struct setup setup __attribute__((unused)))
{
    struct engine_rules rules = {.rate = {8000 * NS_PER_SECOND, RATE_BITS},
                                 .min_length = 60,
                                 .overhead = 24,
                                 .buffer = workload->buffer,
                                 .pushout = PUSHOUT_OLDEST,
                                 .scheduler = SCHEDULER_STRICT,
                                 .class_count = workload->classes};
    for (uint32_t class = 0; class < workload->classes; class ++)
        rules.classes[class] =
            (struct class_rules){.threshold = workload->buffer * 9 / 10, .loss_rank = class};
    struct stage *stage = must_allocate(1, sizeof *stage);
    stage->engine = engine_create(&rules, 0);
    if (!stage->engine)
        abort();
    engine_prefault(stage->engine);
    return stage;
}

static void label(void *stage __attribute__((unused)), struct rte_mbuf *mbuf,
                  struct bench_packet packet)
{
    mbuf->hash.usr = lane_of(packet.class, packet.excess);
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
        marks[i] = (uint8_t)step->in[i]->hash.usr;
    }
    step->out_count = 0;
    engine_on_loss(stage->engine, hand_back, step);
    engine_offer(stage->engine, stage->now, (void **)step->in, lengths, marks, NULL, count);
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

const struct contender weir_contender = {create, label, run, destroy};
