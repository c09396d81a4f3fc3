/* Building, changing and taking down an outlet; outlet.c has its packet path. */
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/dpdk/cache_lines.h"
#include "dataplane/dpdk/outlet.h"

void outlet_adopt(struct outlet *outlet, struct stage *stage, const struct port_config *port,
                  const uint8_t heirs[])
{
    engine_adopt(stage->engine, outlet->stage->engine, heirs);
    meters_adopt(&stage->meters, &outlet->stage->meters, heirs, outlet->polled_at);
    profile_adopt(outlet->profile, port, heirs, outlet->polled_at);
    if (outlet->sample && !sample_suits(outlet->sample, port))
        outlet->sample = NULL;
    outlet->stage = stage;
}

uint32_t feed_capacity(uint32_t backlog)
{
    /* Room for a poll before the stall, for a full queue, and for the poll that finds it empty. */
    return backlog + 2 * LONG_BURST;
}

void outlet_add_feed(struct outlet *outlet, struct feed feed, uint32_t backlog)
{
    feed.capacity = feed_capacity(backlog);
    feed.held.mbufs = must_allocate(feed.capacity, sizeof(struct rte_mbuf *));
    feed.held.lengths = must_allocate(feed.capacity, sizeof(*feed.held.lengths));
    feed.held.marks = must_allocate(feed.capacity, sizeof(*feed.held.marks));
    /* Cache lines of their own, since the next outlet's may be on another core. */
    struct feed *feeds = must_allocate_lines(outlet->feed_count + 1, sizeof(feed));
    for (uint32_t i = 0; i < outlet->feed_count; i++)
        feeds[i] = outlet->feeds[i];
    feeds[outlet->feed_count++] = feed;
    free(outlet->feeds);
    outlet->feeds = feeds;
}

void outlet_drop_held(struct outlet *outlet)
{
    for (uint32_t i = 0; i < outlet->feed_count; i++) {
        struct feed *feed = &outlet->feeds[i];
        const uint32_t count = feed->end - feed->first;
        rte_pktmbuf_free_bulk(feed->held.mbufs + feed->first, count);
        outlet->counts.refused += count;
        feed_advance(feed, count);
    }
}

static void free_packet(void *handle)
{
    rte_pktmbuf_free(handle);
}

void outlet_destroy(struct outlet *outlet)
{
    if (!outlet)
        return;
    for (uint32_t i = 0; i < outlet->feed_count; i++) {
        const struct feed *feed = &outlet->feeds[i];
        free(feed->held.mbufs);
        free(feed->held.lengths);
        free(feed->held.marks);
    }
    if (outlet->stage)
        engine_release_all(outlet->stage->engine, free_packet);
    stage_destroy(outlet->stage);
    free(outlet->profile);
    free(outlet->feeds);
    free(outlet);
}
