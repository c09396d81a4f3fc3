/* rte_sched at its least burdened: one subport, no RED, no oversubscription, no unused queue. */
#include <rte_sched.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "tools/bench/contender.h"

static const uint64_t UNLIMITED = 400000000000; /* bytes a second */
/* So slow that the port's clock moves by the bytes sent, and not by the time that a run takes. */
static const uint64_t SLOW_PORT = 100000000;
static const uint64_t BUCKET_BYTES = 1000000000, PERIOD_MS = 10;
/* A class may not be faster than its pipe, so a slow one needs this to earn a frame's credit. */
static const uint64_t LONG_PERIOD_MS = 1000000;

struct stage {
    struct rte_sched_port *port;
    uint32_t pipes, classes;
    bool has_subscribers;
};

/* The best-effort class must exist, so it is the last of ours. */
static uint32_t traffic_class(uint32_t class, uint32_t classes)
{
    return class + 1 == classes ? RTE_SCHED_TRAFFIC_CLASS_BE : class;
}

struct parameters {
    struct rte_sched_subport_profile_params shared;
    struct rte_sched_pipe_params pipe;
    struct rte_sched_subport_params subport;
    struct rte_sched_port_params port;
};

static void describe(struct parameters *all, const struct workload *workload, struct setup setup)
{
    const uint64_t rate = workload->subscribers ? SLOW_PORT : UNLIMITED;
    /* 2% more than their share, or it would search all pipes for packets that are not there. */
    const double heavy_rate = 1.02 * (double)rate * HEAVY_SHARE / 2 / SENT_WITH_CAPS;
    *all = (struct parameters){
        .shared = {.tb_rate = rate, .tb_size = BUCKET_BYTES, .tc_period = PERIOD_MS},
        .pipe = {.tb_rate = workload->subscribers ? (uint64_t)(2 * heavy_rate / setup.pipes) : rate,
                 .tb_size = workload->subscribers ? 3000 : BUCKET_BYTES,
                 .tc_period = workload->subscribers ? LONG_PERIOD_MS : PERIOD_MS,
                 .tc_ov_weight = 1,
                 .wrr_weights = {1, 1, 1, 1}},
        .subport = {.n_pipes_per_subport_enabled = setup.pipes,
                    .pipe_profiles = &all->pipe,
                    .n_pipe_profiles = 1,
                    .n_max_pipe_profiles = 1},
        .port = {.name = "bench",
                 .rate = rate,
                 .mtu = 1522,
                 .frame_overhead = 24,
                 .n_subports_per_port = 1,
                 .subport_profiles = &all->shared,
                 .n_subport_profiles = 1,
                 .n_max_subport_profiles = 1,
                 .n_pipes_per_subport = setup.pipes}};
    for (uint32_t i = 0; i < RTE_SCHED_TRAFFIC_CLASSES_PER_PIPE; i++)
        all->shared.tc_rate[i] = rate;
    for (uint32_t class = 0; class < workload->classes; class ++) {
        all->pipe.tc_rate[traffic_class(class, workload->classes)] = all->pipe.tb_rate;
        all->subport.qsize[traffic_class(class, workload->classes)] = (uint16_t)setup.queue_size;
    }
}

static uint64_t bytes(const struct workload *workload, struct setup setup)
{
    struct parameters all;
    describe(&all, workload, setup);
    return rte_sched_port_get_memory_footprint(&all.port,
                                               (struct rte_sched_subport_params *[]){&all.subport});
}

static void *create(const struct workload *workload, struct setup setup)
{
    struct parameters all;
    describe(&all, workload, setup);
    struct stage *stage = must_allocate(1, sizeof *stage);
    *stage = (struct stage){rte_sched_port_config(&all.port), setup.pipes, workload->classes,
                            workload->subscribers};
    bool good = stage->port && rte_sched_subport_config(stage->port, 0, &all.subport, 0) == 0 &&
                rte_sched_subport_tc_ov_config(stage->port, 0, false) == 0;
    for (uint32_t i = 0; i < setup.pipes; i++)
        good = good && rte_sched_pipe_config(stage->port, 0, i, 0) == 0;
    if (!good)
        rte_exit(3, "rte_sched refused its set-up\n");
    return stage;
}

static void label(void *opaque, struct rte_mbuf *mbuf, struct bench_packet packet)
{
    const struct stage *stage = opaque;
    rte_sched_port_pkt_write(stage->port, mbuf, 0,
                             stage->has_subscribers ? packet.subscriber
                                                    : packet.flow & (stage->pipes - 1),
                             traffic_class(packet.class, stage->classes), 0,
                             packet.excess ? RTE_COLOR_YELLOW : RTE_COLOR_GREEN);
}

static void run(void *opaque, struct step *step)
{
    const struct stage *stage = opaque;
    step->freed_inside =
        step->in_count - (uint32_t)rte_sched_port_enqueue(stage->port, step->in, step->in_count);
    for (uint32_t served = 1; served && step->sent < step->serve_packets; step->sent += served)
        served = (uint32_t)rte_sched_port_dequeue(stage->port, step->out + step->sent,
                                                  step->serve_packets - step->sent);
    step->out_count = step->sent;
}

static void destroy(void *opaque)
{
    struct stage *stage AUTO_FREE = opaque;
    rte_sched_port_free(stage->port);
}

const struct contender sched_contender = {create, label, run, destroy, bytes};
