#include "dataplane/packet/meter.h"

#include <string.h>

#include "dataplane/base/util.h"

static const uint64_t TOKENS_PER_BYTE = 8000 * NS_PER_SECOND;

static struct token_bucket full_bucket(struct rate rate, uint32_t bytes)
{
    const unsigned __int128 depth = (unsigned __int128)bytes * TOKENS_PER_BYTE;
    return (struct token_bucket){depth, depth, rate.milli};
}

void meters_init(struct meters *meters, struct meter_configs configs)
{
    memset(meters, 0, sizeof *meters);
    for (uint32_t class = 0; class < configs.count; class ++) {
        const struct meter_config *config = configs.of[class];
        struct meter *meter = &meters->classes[class];
        if (config->cir.unit == RATE_NONE)
            continue;
        const bool two_rates = config->pir.unit != RATE_NONE;
        meters->metered |= 1U << class;
        meter->kind = two_rates         ? METER_TWO_RATE
                      : config->has_ebs ? METER_SINGLE_RATE
                                        : METER_TWO_COLOUR;
        meter->committed = full_bucket(config->cir, config->cbs);
        meter->second = full_bucket(config->pir, two_rates ? config->pbs : config->ebs);
    }
}

/* Returns what does not fit. */
static inline unsigned __int128 pour(struct token_bucket *bucket, unsigned __int128 tokens)
{
    const unsigned __int128 room = bucket->depth - bucket->tokens;
    const unsigned __int128 kept = tokens < room ? tokens : room;
    bucket->tokens += kept;
    return tokens - kept;
}

static inline void refill(struct meter *meter, uint64_t now)
{
    if (now <= meter->filled_at)
        return;
    const unsigned __int128 elapsed = now - meter->filled_at;
    const unsigned __int128 spilt = pour(&meter->committed, elapsed * meter->committed.rate);
    /* RFC 2697 feeds the excess bucket from the committed one's overflow. */
    pour(&meter->second, meter->kind == METER_TWO_RATE ? elapsed * meter->second.rate : spilt);
    meter->filled_at = now;
}

static inline bool take(struct token_bucket *bucket, unsigned __int128 tokens)
{
    const bool enough = bucket->tokens >= tokens;
    bucket->tokens -= enough ? tokens : 0;
    return enough;
}

static inline uint8_t judge(struct meter *meter, uint32_t length, uint8_t mark)
{
    const unsigned __int128 cost = (unsigned __int128)length * TOKENS_PER_BYTE;
    const uint8_t yellow = mark | EXCESS, red = yellow | MARK_RED;
    if (meter->kind == METER_TWO_RATE && !take(&meter->second, cost))
        return red;
    if (mark_colour(mark) == COMMITTED && take(&meter->committed, cost))
        return mark;
    return meter->kind != METER_SINGLE_RATE || take(&meter->second, cost) ? yellow : red;
}

void meters_apply(struct meters *meters, uint64_t now, const uint32_t lengths[], uint8_t marks[],
                  uint32_t count)
{
    if (!meters->metered)
        return;
    for (uint32_t i = 0; i < count; i++) {
        struct meter *meter = &meters->classes[mark_class(marks[i])];
        if (meter->kind == METER_NONE)
            continue;
        refill(meter, now);
        marks[i] = judge(meter, lengths[i], marks[i]);
    }
}

static void keep_tokens(struct token_bucket *bucket, const struct token_bucket *old)
{
    if (old->tokens < bucket->tokens)
        bucket->tokens = old->tokens;
}

void meters_adopt(struct meters *meters, const struct meters *old, const uint8_t heirs[],
                  uint64_t now)
{
    FOR_EACH_BIT (class, old->metered) {
        struct meter was = old->classes[class], *meter = &meters->classes[heirs[class]];
        if (meter->kind != was.kind)
            continue;
        refill(&was, now);
        keep_tokens(&meter->committed, &was.committed);
        keep_tokens(&meter->second, &was.second);
        meter->filled_at = was.filled_at;
    }
}
