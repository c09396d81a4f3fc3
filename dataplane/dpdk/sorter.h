/* A port's classifier and filters. Never changed once built, so any core may use it. */
#pragma once

#include "dataplane/dpdk/matcher.h"
#include "dataplane/packet/classifier.h"

struct sorter {
    uint16_t generation; /* tells this sorter's marks from those of the ones before it */
    struct classifier classifier;
    struct matcher matchers[MAX_CLASSES];
};

/* NULL on failure. */
struct sorter *sorter_create(const struct port_config *port, uint16_t generation,
                             struct error *error);
void sorter_destroy(struct sorter *sorter);

/* For each of up to ENGINE_BURST packets, the first class whose filter accepts it, as a set. */
void sorter_match(const struct sorter *sorter, struct rte_mbuf *const mbufs[], uint32_t count,
                  uint16_t matched[]);

static inline void sorter_mark(const struct sorter *sorter, struct rte_mbuf *const mbufs[],
                               const uint8_t *const frames[], const uint32_t lengths[],
                               uint32_t count, uint8_t marks[])
{
    uint16_t matched[ENGINE_BURST];
    const bool filtered = sorter->classifier.filtered;
    if (filtered)
        sorter_match(sorter, mbufs, count, matched);
    classify_burst(&sorter->classifier, frames, lengths, filtered ? matched : NULL, count, marks);
}
