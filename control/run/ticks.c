#include "control/run/ticks.h"

#include <string.h>

#include "dataplane/config/derived.h"

enum { FULL_FRAME = 1514 };

struct ticks ticks_of(const struct port_config *port, uint64_t seed)
{
    const double slot_s = port->traffic.arrivals == ARRIVALS_SLOTTED ? port_slot_seconds(port) : 0;
    struct ticks ticks = {.shift = 20 - ilogb(port_wire_seconds(port, FULL_FRAME) * NS_PER_SECOND),
                          .exponential = port->traffic.service == SERVICE_EXPONENTIAL,
                          .random = random_seeded(~seed)};
    /* A slot is a whole number of ticks, so that ties stay ties. */
    ticks.per_ns = ldexp(1, ticks.shift);
    const double slot_ticks = round(slot_s * NS_PER_SECOND * ticks.per_ns);
    if (slot_ticks > 0)
        ticks.per_ns = slot_ticks / (slot_s * NS_PER_SECOND);

    const double per_second = ticks.per_ns * NS_PER_SECOND;
    const double shortest = port_wire_seconds(port, MIN_FRAME) * per_second;
    ticks.per_byte =
        (port_wire_seconds(port, FULL_FRAME) * per_second - shortest) / (FULL_FRAME - MIN_FRAME);
    ticks.fixed = shortest - MIN_FRAME * ticks.per_byte;
    for (uint32_t c = 0; c < port->class_count; c++)
        ticks.mean[c] = class_mean_wire_seconds(port, c) * per_second;
    return ticks;
}

void ticks_count_losses(void *context, void *const handles[], uint32_t count)
{
    struct ticks *ticks = context;
    for (uint32_t i = 0; i < count; i++)
        ticks->lost_bytes[(uintptr_t)handles[i] % MAX_LANES] += (uintptr_t)handles[i] / MAX_LANES;
}

static void restore_waits(const struct ticks *ticks, struct class_stats *class)
{
    uint64_t fine[FINE_WAIT_BUCKETS];
    memcpy(fine, class->fine_waits, sizeof fine);
    memset(class->fine_waits, 0, sizeof fine);
    memset(class->waits, 0, sizeof class->waits);
    for (uint32_t bucket = 0; bucket < FINE_WAIT_BUCKETS; bucket++) {
        const uint64_t ns =
            (uint64_t)fmin(ldexp((double)fine_wait_floor(bucket), -ticks->shift), 0x1p63);
        class->fine_waits[fine_wait_bucket(ns)] += fine[bucket];
        class->waits[ns ? 64 - __builtin_clzll(ns) : 0] += fine[bucket];
    }
    class->wait_ns /= ticks->per_ns;
}

void ticks_restore(const struct ticks *ticks, struct engine_stats *stats)
{
    stats->wire_ns = (uint64_t)((double)stats->wire_ns / ticks->per_ns);
    for (uint32_t lane = 0; lane < MAX_LANES; lane++) {
        struct class_stats *class = &stats->classes[mark_class(lane)];
        struct account *account = &class->colours[mark_colour(lane)];
        if (mark_colour(lane) == COMMITTED && class_waits(class))
            restore_waits(ticks, class);
        account->offered_bytes = ticks->bytes[lane];
        account->dropped_bytes = ticks->lost_bytes[lane];
        /* The few that still wait are taken to be of the mean length. */
        const uint64_t kept = account->offered_bytes - account->dropped_bytes;
        account->sent_bytes =
            account->sent ? kept - kept / (account->sent + account->queued) * account->queued : 0;
    }
}
