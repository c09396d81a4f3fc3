/* rte_sched at its least burdened: one subport, no rate that limits, no RED, no unused queue. */
#include <rte_sched.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "tools/bench/contender.h"

static const uint64_t UNLIMITED = 400000000000; /* bytes a second */
static const uint64_t BUCKET_BYTES = 1000000000, PERIOD_MS = 10;

struct stage {
    struct rte_sched_port *port;
    uint32_t pipes, classes;
};

/* The best-effort class must exist, so it is the last of ours. */
static uint32_t traffic_class(uint32_t class, uint32_t classes)
{
    return class + 1 == classes ? RTE_SCHED_TRAFFIC_CLASS_BE : class;
}

static void *create(const struct workload *workload, struct setup setup)
{
    struct rte_sched_subport_profile_params shared = {
        .tb_rate = UNLIMITED, .tb_size = BUCKET_BYTES, .tc_period = PERIOD_MS};
    struct rte_sched_pipe_params pipe = {.tb_rate = UNLIMITED,
                                         .tb_size = BUCKET_BYTES,
                                         .tc_period = PERIOD_MS,
                                         .tc_ov_weight = 1,
                                         .wrr_weights = {1, 1, 1, 1}};
    struct rte_sched_subport_params subport = {.n_pipes_per_subport_enabled = setup.pipes,
                                               .pipe_profiles = &pipe,
                                               .n_pipe_profiles = 1,
                                               .n_max_pipe_profiles = 1};
    struct rte_sched_port_params port = {.name = "bench",
                                         .rate = UNLIMITED,
                                         .mtu = 1522,
                                         .frame_overhead = 24,
                                         .n_subports_per_port = 1,
                                         .subport_profiles = &shared,
                                         .n_subport_profiles = 1,
                                         .n_max_subport_profiles = 1,
                                         .n_pipes_per_subport = setup.pipes};
    for (uint32_t i = 0; i < RTE_SCHED_TRAFFIC_CLASSES_PER_PIPE; i++)
        shared.tc_rate[i] = UNLIMITED;
    for (uint32_t class = 0; class < workload->classes; class ++) {
        pipe.tc_rate[traffic_class(class, workload->classes)] = UNLIMITED;
        subport.qsize[traffic_class(class, workload->classes)] = (uint16_t)setup.queue_size;
    }
    struct stage *stage = must_allocate(1, sizeof *stage);
    *stage = (struct stage){rte_sched_port_config(&port), setup.pipes, workload->classes};
    bool good = stage->port && rte_sched_subport_config(stage->port, 0, &subport, 0) == 0;
    for (uint32_t i = 0; i < setup.pipes; i++)
        good = good && rte_sched_pipe_config(stage->port, 0, i, 0) == 0;
    if (!good)
        rte_exit(3, "rte_sched refused its set-up\n");
    return stage;
}

static void label(void *opaque, struct rte_mbuf *mbuf, struct bench_packet packet)
{
    const struct stage *stage = opaque;
    rte_sched_port_pkt_write(stage->port, mbuf, 0, packet.flow & (stage->pipes - 1),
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
    /* rte_sched_port_free takes a full queue for an empty one, and would leak its mbufs. */
    struct rte_mbuf *left[LARGEST_BURST];
    for (int count = 0; (count = rte_sched_port_dequeue(stage->port, left, LARGEST_BURST)) > 0;)
        rte_pktmbuf_free_bulk(left, (uint32_t)count);
    rte_sched_port_free(stage->port);
}

const struct contender sched_contender = {create, label, run, destroy};
