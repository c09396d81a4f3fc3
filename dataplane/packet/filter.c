#include "dataplane/packet/filter.h"

#include <string.h>

#include "dataplane/base/util.h"

enum { SNAPSHOT_LENGTH = 262144 };

bool filter_compile(const char *expression, struct bpf_program *program, struct error *error)
{
    pcap_t *ethernet = pcap_open_dead(DLT_EN10MB, SNAPSHOT_LENGTH);
    if (!ethernet)
        return fail(error, "out of memory");
    const bool compiled = pcap_compile(ethernet, program, expression, 1, PCAP_NETMASK_UNKNOWN) == 0;
    if (!compiled)
        error_format(error, "%s; write a tcpdump filter, such as udp port 5060",
                     pcap_geterr(ethernet));
    pcap_close(ethernet);
    return compiled;
}

bool offline_classifier_init(struct offline_classifier *offline, struct class_matches matches,
                             struct error *error)
{
    memset(offline->filters, 0, sizeof offline->filters);
    classifier_init(&offline->classifier, matches);
    FOR_EACH_BIT (class, offline->classifier.filtered)
        if (!filter_compile(matches.of[class]->filter, &offline->filters[class], error))
            return false;
    return true;
}

void offline_classifier_free(struct offline_classifier *offline)
{
    FOR_EACH_BIT (class, offline->classifier.filtered)
        pcap_freecode(&offline->filters[class]);
}

uint8_t offline_identify(const struct offline_classifier *offline, const uint8_t *frame,
                         uint32_t captured, uint32_t length, struct packet_id *id)
{
    const struct pcap_pkthdr header = {.caplen = captured, .len = length};
    uint16_t matched = 0;
    FOR_EACH_BIT (class, offline->classifier.filtered)
        if (pcap_offline_filter(&offline->filters[class], &header, frame))
            matched |= (uint16_t)(1U << class);
    uint8_t mark = 0;
    classify_packets(&offline->classifier, &frame, &captured, &matched, 1, &mark, id);
    return mark;
}
