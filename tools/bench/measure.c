#include "tools/bench/measure.h"

#include <math.h>
#include <rte_cycles.h>

#include "control/traffic/random.h"
#include "dataplane/base/util.h"

enum { POOL_MBUFS = 1 << 16, FLOWS = 1000, WARM_UP = 1 << 18, TIMED = 1 << 19, EXCESS_ONE_IN = 4 };
enum { CONTROL_PERCENT = 1 };

static struct rte_mempool *pool;
static double clock_cycles, free_cycles;

static void get_mbufs(struct rte_mbuf *mbufs[], uint32_t count)
{
    if (rte_pktmbuf_alloc_bulk(pool, mbufs, count) != 0)
        rte_exit(3, "the pool is empty\n");
}

/* Each run has a new pool: rte_sched keeps the mbufs of queues that are full when it ends. */
static void renew_pool(uint32_t mbufs)
{
    rte_mempool_free(pool);
    pool = rte_pktmbuf_pool_create("bench", mbufs, 512, 0, RTE_PKTMBUF_HEADROOM, SOCKET_ID_ANY);
    if (!pool)
        rte_exit(3, "no memory for the pool\n");
}

void measure_prepare(void)
{
    renew_pool(POOL_MBUFS);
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
    const uint32_t pairs = run->workload->subscribers / 2;
    const bool light = pairs && random_under(&run->random, 1000) >= 1000 * HEAVY_SHARE;
    const uint32_t classes = run->workload->classes;
    const bool skips_first = run->workload->discipline == CONTROL_CLASS &&
                             random_under(&run->random, 100) >= CONTROL_PERCENT * classes;
    return (struct bench_packet){
        .length = !run->workload->imix || size < 7 ? 60
                  : size < 11                      ? 590
                                                   : 1514,
        .class = (uint8_t)(skips_first + random_under(&run->random, classes - skips_first)),
        .excess = !random_under(&run->random, EXCESS_ONE_IN),
        .flow = random_under(&run->random, FLOWS),
        .subscriber = pairs ? 2 * random_under(&run->random, pairs) + light : 0};
}

/* `share` of what arrives is to be served. */
static void offer(struct run *run, uint32_t packets, double share)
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
        step->serve_packets = (uint32_t)(run->burst * share);
        step->serve_ns = (uint64_t)((double)wire_bytes * share);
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
    renew_pool(POOL_MBUFS + 9 * workload->subscribers);
    run->contender = contender;
    run->workload = workload;
    run->stage = contender->create(workload, setup);
    run->burst = setup.burst;
    run->random = random_seeded(1);
    const double due = workload->subscribers ? SENT_WITH_CAPS : workload->overload ? 0.5 : 1;
    offer(run, workload->buffer / 2, 0);
    /* Long enough for the heavy subscribers to spend their credit and fill their queues. */
    offer(run, WARM_UP + 32 * workload->subscribers, due);
    offer(run, TIMED, due);
    contender->destroy(run->stage);
    /* A stage that sent less than its share has not done the same work. Rules that share
     * bytes let a few more small packets through. */
    const double share = (double)run->sent / (double)run->offered;
    if (fabs(share - due) > (workload->subscribers || workload->discipline != STRICT ? 0.05 : 0.01))
        rte_exit(3, "a stage sent %.3f of its packets, not %.3f\n", share, due);
    return run->cycles / (double)run->offered;
}
