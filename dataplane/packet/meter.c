#include "dataplane/packet/meter.h"

#include <string.h>

#include "dataplane/base/util.h"

static struct token_bucket full_bucket(struct rate rate, uint32_t bytes)
{
    const unsigned __int128 depth = (unsigned __int128)bytes * TOKENS_PER_BYTE;
    return (struct token_bucket){depth, depth, rate.milli};
}

static void meter_init(struct meter *meter, const struct meter_config *config)
{
    const bool two_rates = config->pir.unit != RATE_NONE;
    *meter = (struct meter){
        .kind = two_rates         ? METER_TWO_RATE
                : config->has_ebs ? METER_SINGLE_RATE
                                  : METER_TWO_COLOUR,
        .committed = full_bucket(config->cir, config->cbs),
        .second = full_bucket(config->pir, two_rates ? config->pbs : config->ebs),
    };
}

void meters_init(struct meters *meters, struct meter_configs configs)
{
    memset(meters, 0, sizeof *meters);
    for (uint32_t class = 0; class < configs.count; class ++) {
        if (configs.of[class]->cir.unit == RATE_NONE)
            continue;
        meters->metered |= 1U << class;
        meter_init(&meters->classes[class], configs.of[class]);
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

inline uint8_t meter_judge(struct meter *meter, uint64_t now, uint32_t length, uint8_t mark)
{
    refill(meter, now);
    return judge(meter, length, mark);
}

void meters_apply(struct meters *meters, uint64_t now, const uint32_t lengths[], uint8_t marks[],
                  uint32_t count)
{
    if (!meters->metered)
        return;
    for (uint32_t i = 0; i < count; i++) {
        struct meter *meter = &meters->classes[mark_class(marks[i])];
        /* What a subscriber's meter has refused spends nothing here. */
        if (meter->kind != METER_NONE && !(marks[i] & MARK_RED))
            marks[i] = meter_judge(meter, now, lengths[i], marks[i]);
    }
}

static void keep_tokens(struct token_bucket *bucket, const struct token_bucket *old)
{
    if (old->tokens < bucket->tokens)
        bucket->tokens = old->tokens;
}

static void meter_adopt(struct meter *meter, const struct meter *old, uint64_t now)
{
    if (meter->kind != old->kind)
        return;
    struct meter was = *old;
    refill(&was, now);
    keep_tokens(&meter->committed, &was.committed);
    keep_tokens(&meter->second, &was.second);
    meter->filled_at = was.filled_at;
}

void meters_adopt(struct meters *meters, const struct meters *old, const uint8_t heirs[],
                  uint64_t now)
{
    FOR_EACH_BIT (class, old->metered)
        meter_adopt(&meters->classes[heirs[class]], &old->classes[class], now);
}
