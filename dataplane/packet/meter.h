/* Colour-aware RFC 2697 and RFC 2698 meters, in exact integer arithmetic on nanoseconds. */
#pragma once

#include "dataplane/base/util.h"
#include "dataplane/engine/engine.h"

/* No meter without `cir`. With `pir`, RFC 2698; with `ebs`, RFC 2697; else nothing is red. */
struct meter_config {
    struct rate cir, pir;
    uint32_t cbs, ebs, pbs;
    bool has_ebs;
};

struct meter_configs {
    uint32_t count;
    const struct meter_config *of[MAX_CLASSES];
};

#define TOKENS_PER_BYTE (8000 * NS_PER_SECOND)

struct token_bucket {
    unsigned __int128 tokens, depth; /* in 10^-12 bit, which a rate's `milli` earns each ns */
    uint64_t rate;
};

struct meter {
    enum { METER_NONE, METER_TWO_COLOUR, METER_SINGLE_RATE, METER_TWO_RATE } kind;
    uint64_t filled_at;
    struct token_bucket committed, second; /* the second is the excess or the peak bucket */
};

/* One packet at one meter, as meters_apply does it. */
uint8_t meter_judge(struct meter *meter, uint64_t now, uint32_t length, uint8_t mark);

struct meters {
    uint32_t metered; /* the set of classes that have a meter */
    struct meter classes[MAX_CLASSES];
};

/* Meters start full. */
void meters_init(struct meters *meters, struct meter_configs configs);

/* A live change: a class that keeps its kind of meter keeps its tokens, up to the new depths. */
void meters_adopt(struct meters *meters, const struct meters *old, const uint8_t heirs[],
                  uint64_t now);

/* Turns yellow packets' marks to excess, and red ones' to excess with MARK_RED. */
void meters_apply(struct meters *meters, uint64_t now, const uint32_t lengths[], uint8_t marks[],
                  uint32_t count);
