#include "dataplane/protocol/subscriber_sample.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

struct subscriber_sample *subscriber_sample_create(const struct subscribers *subscribers)
{
    const size_t bytes =
        sizeof(struct subscriber_sample) + subscribers->count * sizeof(struct subscriber_stats);
    struct subscriber_sample *sample = must_resize(NULL, bytes);
    explicit_bzero(sample, bytes); /* a memset could become a calloc, which touches nothing */
    return sample;
}

void subscriber_sample_fill(struct subscriber_sample *sample, const struct engine *engine,
                            const struct subscriber_meters *meters, uint64_t now, uint32_t first,
                            uint32_t end)
{
    if (first == 0)
        sample->time_ns = now;
    for (uint32_t i = first; i < end; i++)
        sample->counts[i] =
            meters ? subscriber_meters_stats(meters, i) : engine_subscriber_stats(engine, now, i);
}

/* The counters that a node sums; `times` is 1 or -1. */
static void add_counters(struct subscriber_stats *sum, const struct subscriber_stats *part,
                         int64_t times)
{
    sum->sent += times * part->sent;
    sum->sent_bytes += times * part->sent_bytes;
    sum->dropped += times * part->dropped;
    sum->dropped_bytes += times * part->dropped_bytes;
    sum->marked += times * part->marked;
    sum->wait_ns += (double)times * part->wait_ns;
    sum->busy_ns += times * part->busy_ns;
    sum->held_ns += times * part->held_ns;
}

void subscriber_sample_sum(struct subscriber_sample *sample, const struct subscribers *subscribers,
                           const struct subscriber_history *history)
{
    struct subscriber_stats *counts = sample->counts;
    for (uint32_t i = 0; i < subscribers->first_leaf; i++)
        counts[i] = (struct subscriber_stats){.capped_ns = counts[i].capped_ns};
    for (uint32_t i = subscribers->count; i--;) {
        const uint32_t parent = subscribers->tree[i].parent;
        if (parent != NO_NODE) {
            add_counters(&counts[parent], &counts[i], 1);
            counts[parent].queued += counts[i].queued;
        }
    }
    for (uint32_t i = 0; history && history->offsets && i < subscribers->first_leaf; i++)
        add_counters(&counts[i], &history->offsets[i], 1);
}

struct subscriber_stats subscriber_stats_since(const struct subscriber_stats *now,
                                               const struct subscriber_stats *before)
{
    struct subscriber_stats growth = *now;
    add_counters(&growth, before, -1);
    growth.capped_ns -= before->capped_ns;
    return growth;
}

/* The same counts, by name, under the indices of `to`. */
static struct subscriber_sample *renumbered(const struct subscriber_sample *sample,
                                            const struct subscribers *to, const uint32_t origins[])
{
    struct subscriber_sample *out = subscriber_sample_create(to);
    out->time_ns = sample->time_ns;
    for (uint32_t i = 0; i < to->count; i++)
        if (origins[i] != NO_NODE)
            out->counts[i] = sample->counts[origins[i]];
    return out;
}

void subscriber_history_carry(struct subscriber_history *history, const struct port_config *old,
                              struct subscriber_sample *last, const struct port_config *port)
{
    const struct subscribers *to = port->subscribers;
    struct subscriber_history next = {0};
    if (last && to && old->subscriber_mode == port->subscriber_mode) {
        uint32_t *origins AUTO_FREE = subscribers_map(to, old->subscribers);
        subscriber_sample_sum(last, old->subscribers, history);
        struct subscriber_sample *carried AUTO_FREE = renumbered(last, to, origins);
        next.offsets = must_allocate(to->first_leaf, sizeof *next.offsets);
        memcpy(next.offsets, carried->counts, to->first_leaf * sizeof *next.offsets);
        subscriber_sample_sum(carried, to, NULL);
        for (uint32_t i = 0; i < to->first_leaf; i++)
            add_counters(&next.offsets[i], &carried->counts[i], -1);
        for (size_t i = 0; i < COUNT_OF(next.earlier) && history->earlier[i]; i++)
            next.earlier[i] = renumbered(history->earlier[i], to, origins);
    }
    free(last);
    subscriber_history_free(history);
    *history = next;
}

void subscriber_history_free(struct subscriber_history *history)
{
    free(history->offsets);
    free(history->earlier[0]);
    free(history->earlier[1]);
    *history = (struct subscriber_history){0};
}
