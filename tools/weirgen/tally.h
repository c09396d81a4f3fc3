/* The source's and the sink's own counts. They rest on the frames' stamps, and on nothing else. */
#pragma once

#include <jansson.h>

#include "dataplane/config/config.h"
#include "tools/weirgen/frame_shape.h"

/* Each bucket is at most 1/32 as wide as the times in it. */
enum { BUCKETS_PER_DOUBLING = 32, TIME_BUCKETS = 44 * BUCKETS_PER_DOUBLING };

struct times {
    uint64_t count, longest;
    double sum;
    uint64_t buckets[TIME_BUCKETS];
};

/* Keeps the low 48 bits of `ns`, as a stamp does. */
void times_add(struct times *times, uint64_t ns);

/* {"mean_s", "median_s", "p99_s", "max_s"}; an empty object if nothing was added. */
json_t *times_json(const struct times *times);

struct tally {
    uint32_t run, class_count, flows;
    uint64_t offered, received, foreign;
    struct {
        uint64_t offered, reordered, marked;
        struct times latency; /* its count is the frames received */
    } lanes[MAX_LANES];
    uint32_t *expected; /* for each flow of each class, one past the highest sequence number seen */
};

void tally_offered(struct tally *tally, uint8_t lane);

/* `tail` is the end of a frame, or NULL if it was too short to hold a stamp. */
void tally_received(struct tally *tally, const uint8_t tail[STAMP_BYTES], uint8_t ecn,
                    uint64_t now);

/* A port in the shape that docs/experiments.md gives. Without a sink, only `offered` is known. */
json_t *tally_json(const struct tally *tally, const struct port_config *port, bool has_sink);
