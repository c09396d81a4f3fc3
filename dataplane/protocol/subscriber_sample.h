/* The subscribers' counts at an instant, the nodes' sums of them, and what is kept between reads.
 */
#pragma once

#include "dataplane/config/subscribers.h"
#include "dataplane/packet/subscriber_meters.h"

struct subscriber_sample {
    uint64_t time_ns;
    struct subscriber_stats counts[]; /* by index */
};

/* Zeroed and touched, so that a polling core may fill it. The caller frees it. */
struct subscriber_sample *subscriber_sample_create(const struct subscribers *subscribers);

/* Reads the indices from `first` to before `end`: from `meters`, or from the engine without any. */
void subscriber_sample_fill(struct subscriber_sample *sample, const struct engine *engine,
                            const struct subscriber_meters *meters, uint64_t now, uint32_t first,
                            uint32_t end);

/* What a forwarder keeps for a port. Start with {0}. */
struct subscriber_history {
    struct subscriber_stats *offsets; /* keep a node's sums from falling when a leaf leaves it */
    struct subscriber_sample *earlier[2]; /* for rates, the newer first; two serve two watchers */
};

/* Gives each node the sums over its leaves. `history` may be NULL. */
void subscriber_sample_sum(struct subscriber_sample *sample, const struct subscribers *subscribers,
                           const struct subscriber_history *history);

struct subscriber_stats subscriber_stats_since(const struct subscriber_stats *now,
                                               const struct subscriber_stats *before);

/*
 * A live change from `old` to `port`. `last` is a sample of `old` from just before it, or NULL if
 * it has no subscribers, and is taken over.
 */
void subscriber_history_carry(struct subscriber_history *history, const struct port_config *old,
                              struct subscriber_sample *last, const struct port_config *port);
void subscriber_history_free(struct subscriber_history *history);
