#include "dataplane/poll/classify.h"

#include <pcap/pcap.h>

bool live_filter_interpret(const struct live_filter *filter, const struct rte_mbuf *mbuf)
{
    const struct pcap_pkthdr header = {.caplen = mbuf->data_len, .len = mbuf->pkt_len};
    return pcap_offline_filter(filter->classic, &header, rte_pktmbuf_mtod(mbuf, const u_char *));
}

void live_match(const struct live_classifier *classifier, struct rte_mbuf *const mbufs[],
                uint32_t count, uint16_t matched[])
{
    for (uint32_t i = 0; i < count; i++) {
        uint32_t left = classifier->headers.filtered;
        while (left && !live_filter_accepts(&classifier->filters[__builtin_ctz(left)], mbufs[i]))
            left &= left - 1;
        matched[i] = (uint16_t)(left & -left);
    }
}

void live_classify_again(const struct live_classifier *classifier, struct arrivals_view packets,
                         uint32_t count)
{
    const uint8_t *frames[ENGINE_BURST];
    for (uint32_t i = 0; i < count; i++)
        frames[i] = rte_pktmbuf_mtod(packets.mbufs[i], const uint8_t *);
    live_classify(classifier, frames, packets, count, true);
}
