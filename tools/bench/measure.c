#include "tools/bench/measure.h"

#include <math.h>
#include <rte_cycles.h>

#include "control/traffic/random.h"
#include "dataplane/base/util.h"

enum { POOL_MBUFS = 1 << 17, WARM_UP = 1 << 18, TIMED = 1 << 19, EXCESS_ONE_IN = 4 };

static struct rte_mempool *pool;
static double clock_cycles, free_cycles;

static void get_mbufs(struct rte_mbuf *mbufs[], uint32_t count)
{
    if (rte_pktmbuf_alloc_bulk(pool, mbufs, count) != 0)
        rte_exit(3, "the pool is empty\n");
}

void measure_prepare(void)
{
    pool =
        rte_pktmbuf_pool_create("bench", POOL_MBUFS, 512, 0, RTE_PKTMBUF_HEADROOM, SOCKET_ID_ANY);
    if (!pool)
        rte_exit(3, "no memory for the pool\n");
    enum { ROUNDS = 20000, FREED = 128 };
    uint64_t clocks = 0, frees = 0;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        struct rte_mbuf *mbufs[FREED];
        get_mbufs(mbufs, FREED);
        const uint64_t first = rte_rdtsc(), second = rte_rdtsc();
        for (uint32_t i = 0; i < FREED; i++)
            rte_pktmbuf_free(mbufs[i]);
        frees += rte_rdtsc() - second;
        clocks += second - first;
    }
    clock_cycles = (double)clocks / ROUNDS;
    free_cycles = (double)(frees - clocks) / ROUNDS / FREED;
}

struct run {
    const struct contender *contender;
    const struct workload *workload;
    void *stage;
    uint32_t burst;
    struct random random;
    struct step step;
    uint64_t offered, sent;
    double cycles;
};

static struct bench_packet draw_packet(struct run *run)
{
    const uint32_t size = random_under(&run->random, 12);
    return (struct bench_packet){.length = !run->workload->imix || size < 7 ? 60
                                           : size < 11                      ? 590
                                                                            : 1514,
                                 .class =
                                     (uint8_t)random_under(&run->random, run->workload->classes),
                                 .excess = !random_under(&run->random, EXCESS_ONE_IN),
                                 .flow = (uint32_t)random_bits(&run->random)};
}

/* The port serves `halves` halves of what arrives. */
static void offer(struct run *run, uint32_t packets, uint32_t halves)
{
    struct step *step = &run->step;
    run->offered = run->sent = 0;
    for (run->cycles = 0; run->offered < packets; run->offered += run->burst) {
        get_mbufs(step->in, run->burst);
        uint64_t wire_bytes = 0;
        for (uint32_t i = 0; i < run->burst; i++) {
            const struct bench_packet packet = draw_packet(run);
            step->in[i]->pkt_len = packet.length;
            run->contender->label(run->stage, step->in[i], packet);
            wire_bytes += packet.length + 24U;
        }
        step->in_count = run->burst;
        step->serve_packets = run->burst * halves / 2;
        step->serve_ns = wire_bytes * halves / 2;
        step->sent = 0;
        const uint64_t start = rte_rdtsc();
        run->contender->run(run->stage, step);
        run->cycles +=
            (double)(rte_rdtsc() - start) - clock_cycles - step->freed_inside * free_cycles;
        run->sent += step->sent;
        rte_pktmbuf_free_bulk(step->out, step->out_count);
    }
}

double measure(const struct contender *contender, const struct workload *workload,
               struct setup setup)
{
    struct run *run AUTO_FREE = must_allocate(1, sizeof *run);
    run->contender = contender;
    run->workload = workload;
    run->stage = contender->create(workload, setup);
    run->burst = setup.burst;
    run->random = random_seeded(1);
    const uint32_t halves = workload->overload ? 1 : 2;
    offer(run, workload->buffer / 2, 0);
    offer(run, WARM_UP, halves);
    offer(run, TIMED, halves);
    contender->destroy(run->stage);
    /* A stage that sent less than its share has not done the same work. */
    const double share = (double)run->sent / (double)run->offered;
    if (fabs(share - halves / 2.0) > 0.01)
        rte_exit(3, "a stage sent %.3f of its packets, not %.1f\n", share, halves / 2.0);
    return run->cycles / (double)run->offered;
}
