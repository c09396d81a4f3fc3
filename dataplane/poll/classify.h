/* A port's classifier and filters. Never changed once built, so any core may use it. */
#pragma once

#include <rte_bpf.h>
#include <rte_mbuf.h>

#include "dataplane/engine/engine.h"
#include "dataplane/packet/classifier.h"

struct bpf_program;

struct live_filter {
    uint64_t (*native)(void *mbuf); /* NULL where libpcap's interpreter must run the filter */
    struct rte_bpf *loaded;
    struct bpf_program *classic;
};

bool live_filter_interpret(const struct live_filter *filter, const struct rte_mbuf *mbuf);

/* The mbuf has one segment. */
static inline bool live_filter_accepts(const struct live_filter *filter, struct rte_mbuf *mbuf)
{
    return filter->native ? filter->native(mbuf) != 0 : live_filter_interpret(filter, mbuf);
}

struct live_classifier {
    uint16_t generation; /* tells this classifier's marks from those of the ones before it */
    struct classifier headers;
    struct live_filter filters[MAX_CLASSES];
};

/* For each of up to ENGINE_BURST packets, the first class whose filter accepts it, as a set. */
void live_match(const struct live_classifier *classifier, struct rte_mbuf *const mbufs[],
                uint32_t count, uint16_t matched[]);

/* Packets on their way to a buffer. */
struct arrivals_view {
    struct rte_mbuf **mbufs;
    uint32_t *lengths;
    uint8_t *marks;
    struct packet_id *ids; /* filled in only where the classifier needs them */
};

static inline struct arrivals_view arrivals_from(struct arrivals_view all, uint32_t first)
{
    return (struct arrivals_view){all.mbufs + first, all.lengths + first, all.marks + first,
                                  all.ids + first};
}

static inline void live_classify(const struct live_classifier *classifier,
                                 const uint8_t *const frames[], struct arrivals_view packets,
                                 uint32_t count, bool with_ids)
{
    uint16_t matched[ENGINE_BURST];
    const bool filtered = classifier->headers.filtered;
    if (filtered)
        live_match(classifier, packets.mbufs, count, matched);
    classify_packets(&classifier->headers, frames, packets.lengths, filtered ? matched : NULL,
                     count, packets.marks, with_ids ? packets.ids : NULL);
}

/* The same, with ids, for packets that were received earlier. */
void live_classify_again(const struct live_classifier *classifier, struct arrivals_view packets,
                         uint32_t count);
