/* `match` filters: tcpdump's language, compiled by libpcap for Ethernet frames. */
#pragma once

#include <pcap/pcap.h>

#include "dataplane/base/error.h"
#include "dataplane/packet/classifier.h"

/* Release the program with pcap_freecode. */
bool filter_compile(const char *expression, struct bpf_program *program, struct error *error);

/* A port's classifier with its filters run by libpcap, for programs that have no DPDK running. */
struct offline_classifier {
    struct classifier classifier;
    struct bpf_program filters[MAX_CLASSES];
};

/* Call offline_classifier_free whether this succeeds or not. */
bool offline_classifier_init(struct offline_classifier *offline, struct class_matches matches,
                             struct error *error);
void offline_classifier_free(struct offline_classifier *offline);

/* The lane of a frame of `length` bytes, of which `captured` may be read. `id` may be NULL. */
uint8_t offline_identify(const struct offline_classifier *offline, const uint8_t *frame,
                         uint32_t captured, uint32_t length, struct packet_id *id);

static inline uint8_t offline_classify(const struct offline_classifier *offline,
                                       const uint8_t *frame, uint32_t captured, uint32_t length)
{
    return offline_identify(offline, frame, captured, length, NULL);
}
