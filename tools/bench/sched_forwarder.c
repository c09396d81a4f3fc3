/*
 * bench-sched-forwarder EAL-OPTIONS -- CONFIG LOAD SECONDS: what a user of rte_sched would write,
 * with Weir's classifier. It forwards from the first device to the second, sends one packet for
 * each LOAD that it takes in, and prints the packets taken in a second, at its best burst size.
 */
#include <rte_ethdev.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/packet/classifier.h"
#include "tools/bench/contender.h"

enum { IN, OUT, RING = 1024, PIPES = 64, QUEUE_SIZE = 8 };

static void start_device(uint16_t device, struct rte_mempool *pool)
{
    if (rte_eth_dev_configure(device, 1, 1, &(struct rte_eth_conf){0}) ||
        rte_eth_rx_queue_setup(device, 0, RING, SOCKET_ID_ANY, NULL, pool) ||
        rte_eth_tx_queue_setup(device, 0, RING, SOCKET_ID_ANY, NULL) || rte_eth_dev_start(device))
        rte_exit(3, "device %u does not start\n", device);
}

/* Pipes come from a counter, which costs less than any hash of the frame. */
static void receive(const struct classifier *classifier, void *stage, struct step *step,
                    uint32_t *flow)
{
    struct rte_mbuf **mbufs = step->in + step->in_count;
    const uint8_t *frames[ENGINE_BURST];
    uint32_t lengths[ENGINE_BURST];
    uint8_t marks[ENGINE_BURST];
    const uint32_t count = rte_eth_rx_burst(IN, 0, mbufs, ENGINE_BURST);
    if (count == 0)
        rte_exit(3, "the source ran dry\n");
    for (uint32_t i = 0; i < count; i++) {
        frames[i] = rte_pktmbuf_mtod(mbufs[i], const uint8_t *);
        lengths[i] = mbufs[i]->data_len;
    }
    classify_burst(classifier, frames, lengths, NULL, count, marks);
    for (uint32_t i = 0; i < count; i++)
        sched_contender.label(stage, mbufs[i],
                              (struct bench_packet){.class = (uint8_t)mark_class(marks[i]),
                                                    .excess = (uint8_t)mark_colour(marks[i]),
                                                    .flow = ++*flow});
    step->in_count += count;
}

static double forward(const struct classifier *classifier, void *stage, uint32_t burst, double load,
                      double seconds)
{
    static struct step step;
    const uint64_t start = rte_rdtsc(), cycles = (uint64_t)(seconds * (double)rte_get_tsc_hz());
    uint64_t received = 0;
    for (uint32_t flow = 0; rte_rdtsc() - start < cycles; received += step.in_count) {
        for (step.in_count = step.sent = 0; step.in_count + ENGINE_BURST <= burst;)
            receive(classifier, stage, &step, &flow);
        step.serve_packets = (uint32_t)(step.in_count / load);
        sched_contender.run(stage, &step);
        const uint16_t sent = rte_eth_tx_burst(OUT, 0, step.out, (uint16_t)step.out_count);
        rte_pktmbuf_free_bulk(step.out + sent, step.out_count - sent);
    }
    return (double)received / seconds;
}

int main(int argc, char *argv[])
{
    if (argc < 4 || rte_eal_init(argc - 4, argv) < 0)
        return 3;
    const double load = strtod(argv[argc - 2], NULL), seconds = strtod(argv[argc - 1], NULL);
    struct error error;
    struct config *config AUTO_CONFIG = config_read(argv[argc - 3], &error);
    if (!config)
        rte_exit(2, "%s\n", error.text);
    const struct port_config *port = &config->ports[OUT];
    static struct classifier classifier;
    classifier_init(&classifier, port_matches(port));

    struct rte_mempool *pool =
        rte_pktmbuf_pool_create("bench", 16384, 256, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    start_device(IN, pool);
    start_device(OUT, pool);
    void *stage = sched_contender.create(&(struct workload){.classes = port->class_count},
                                         (struct setup){0, PIPES, QUEUE_SIZE});
    double best = 0;
    for (uint32_t burst = ENGINE_BURST; burst <= LARGEST_BURST; burst *= 2) {
        const double rate = forward(&classifier, stage, burst, load, seconds);
        best = rate > best ? rate : best;
    }
    sched_contender.destroy(stage);
    printf("%.0f\n", best);
    return 0;
}
