#include "dataplane/packet/subscriber_meters.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/meter.h"

enum { LEAST_BURST = 3000, ADOPTED_AT_ONCE = 512 };

/* A meter without what the tree already holds. All zero is a full one that has seen no packet. */
struct policed {
    unsigned __int128 committed_spent, peak_spent;
    uint64_t filled_at;
    uint64_t passed, passed_bytes, excess, dropped, dropped_bytes;
};

struct subscriber_meters {
    const struct tree_node *tree;
    uint32_t count;
    uint32_t exempt; /* a set of classes */
    uint32_t min_length;
    int32_t overhead;
    uint64_t burst_ns;
    unsigned __int128 least_depth;

    const struct subscriber_meters *old; /* until all of it is adopted */
    const uint32_t *origins;
    uint32_t adopted;

    struct policed leaves[];
};

static uint32_t wire_bytes(const struct subscriber_meters *meters, uint32_t length)
{
    return max32(length, meters->min_length) + (uint32_t)meters->overhead;
}

struct subscriber_meters *subscriber_meters_create(const struct tree_node tree[], uint32_t count,
                                                   const struct engine_rules *rules,
                                                   uint64_t burst_ns)
{
    const size_t bytes = sizeof(struct subscriber_meters) + count * sizeof(struct policed);
    struct subscriber_meters *meters = malloc(bytes);
    if (!meters)
        return NULL;
    explicit_bzero(meters, bytes); /* a memset would become a calloc, which touches nothing */
    *meters = (struct subscriber_meters){.tree = tree,
                                         .count = count,
                                         .min_length = rules->min_length,
                                         .overhead = rules->overhead,
                                         .burst_ns = burst_ns};
    for (uint32_t i = 0; i < rules->class_count; i++)
        meters->exempt |= (uint32_t)rules->classes[i].exempt << i;
    meters->least_depth = (unsigned __int128)TOKENS_PER_BYTE *
                          max32(LEAST_BURST, wire_bytes(meters, rules->full_frame));
    return meters;
}

void subscriber_meters_destroy(struct subscriber_meters *meters)
{
    free(meters);
}

/* A leaf that has seen no packet since a live change is still as the old meters left it. */
static const struct policed *state_of(const struct subscriber_meters *meters, uint32_t leaf)
{
    const struct policed *own = &meters->leaves[leaf];
    if (!meters->old || own->passed || own->dropped || meters->origins[leaf] == NO_NODE)
        return own;
    return &meters->old->leaves[meters->origins[leaf]];
}

static struct token_bucket bucket_of(const struct subscriber_meters *meters, uint64_t bps,
                                     unsigned __int128 spent)
{
    const uint64_t rate = bps * 1000;
    unsigned __int128 depth = (unsigned __int128)rate * meters->burst_ns;
    if (bps && depth < meters->least_depth)
        depth = meters->least_depth;
    return (struct token_bucket){spent < depth ? depth - spent : 0, depth, rate};
}

static uint8_t police(struct subscriber_meters *meters, uint32_t leaf, uint64_t now,
                      uint32_t length, uint8_t mark)
{
    const struct tree_node *plan = &meters->tree[leaf];
    struct policed state = *state_of(meters, leaf);
    struct meter meter = {
        .kind = plan->max_bps ? METER_TWO_RATE : METER_TWO_COLOUR,
        .filled_at = state.filled_at,
        .committed = bucket_of(meters, plan->min_bps, state.committed_spent),
        .second = bucket_of(meters, plan->max_bps, state.peak_spent),
    };
    mark = meter_judge(&meter, now, wire_bytes(meters, length), mark);
    state.filled_at = meter.filled_at;
    state.committed_spent = meter.committed.depth - meter.committed.tokens;
    state.peak_spent = meter.second.depth - meter.second.tokens;
    if (mark & MARK_RED) {
        state.dropped++;
        state.dropped_bytes += length;
    } else {
        state.passed++;
        state.passed_bytes += length;
        state.excess += mark_colour(mark) == EXCESS;
    }
    meters->leaves[leaf] = state;
    return mark;
}

void subscriber_meters_apply(struct subscriber_meters *meters, uint64_t now,
                             const uint32_t lengths[], const struct packet_id ids[],
                             uint8_t marks[], uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(&meters->tree[ids[i].subscriber]);
        __builtin_prefetch(&meters->leaves[ids[i].subscriber]);
        __builtin_prefetch(&meters->leaves[ids[i].subscriber].dropped_bytes);
    }
    for (uint32_t i = 0; i < count; i++)
        if (!(meters->exempt >> mark_class(marks[i]) & 1))
            marks[i] = police(meters, ids[i].subscriber, now, lengths[i], marks[i]);
}

struct subscriber_stats subscriber_meters_stats(const struct subscriber_meters *meters,
                                                uint32_t leaf)
{
    const struct policed *state = state_of(meters, leaf);
    return (struct subscriber_stats){.sent = state->passed,
                                     .sent_bytes = state->passed_bytes,
                                     .marked = state->excess,
                                     .dropped = state->dropped,
                                     .dropped_bytes = state->dropped_bytes};
}

void subscriber_meters_adopt(struct subscriber_meters *meters, const struct subscriber_meters *old,
                             const uint32_t origins[])
{
    meters->old = old;
    meters->origins = origins;
}

bool subscriber_meters_adopt_more(struct subscriber_meters *meters)
{
    const uint32_t end = min32(meters->adopted + ADOPTED_AT_ONCE, meters->count);
    for (; meters->adopted < end; meters->adopted++)
        meters->leaves[meters->adopted] = *state_of(meters, meters->adopted);
    if (end == meters->count)
        meters->old = NULL;
    return meters->old != NULL;
}
